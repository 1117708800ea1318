import { CancellationScope, condition, sleep } from "@temporalio/workflow";
import type { Entity } from "./entity.ts";

/** Temporal's time-skipping server hangs if a timer is cancelled as it fires, so one this near its end runs out. */
const NEARLY_OVER_MILLISECONDS = 1000;

/** Keeps one timer running, for the next deadline or reminder. */
export async function keepTime<View>(entity: Entity<View>): Promise<never> {
  for (;;) {
    const alarm = entity.state?.alarm;
    const hasMoved = () => entity.state?.alarm?.at !== alarm?.at;
    if (!alarm) {
      await condition(hasMoved);
      continue;
    }
    entity.timersPending += 1;
    const wasMoved = await condition(hasMoved, Math.max(1, Date.parse(alarm.at) - Date.now()), {
      summary: alarm.summary,
    });
    entity.timersPending -= 1;
    if (!wasMoved) await entity.advance(alarm.about ?? "deadline");
  }
}

export async function pause<View>(entity: Entity<View>, seconds: number, summary: string, endsEarly: () => boolean) {
  const endsAt = Date.now() + seconds * 1000;
  const timer = new CancellationScope();
  let isOver = false;
  const end = () => {
    isOver = true;
    entity.timersPending -= 1;
  };
  entity.timersPending += 1;
  timer.run(() => sleep(seconds * 1000, { summary })).then(end, end);
  await condition(() => isOver || endsEarly());
  if (endsAt - Date.now() > NEARLY_OVER_MILLISECONDS && !entity.isFromFirstRelease) timer.cancel();
}
