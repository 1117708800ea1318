import { ActivityFailure, condition, isCancellation, sleep } from "@temporalio/workflow";
import type { NetworkCall } from "../../src/runtime/temporal/step.ts";
import type { StoredState } from "./stored-state.ts";

/** Keeps one timer running, for the state's next deadline or reminder. */
export async function keepTime<View, Kind extends string>(state: StoredState<View, Kind>): Promise<never> {
  for (;;) {
    const alarm = state.snapshot?.alarm;
    const moved = () => state.snapshot?.alarm?.at !== alarm?.at;
    if (!alarm) {
      await condition(moved);
    } else if (!(await condition(moved, Math.max(1, Date.parse(alarm.at) - Date.now()), { summary: alarm.summary }))) {
      await state.advance();
    }
  }
}

export type Errands<Kind extends string> = {
  /** Resolves to whether the state should be visited at once. */
  run(id: string, errand: NetworkCall<Kind>): Promise<boolean>;
  /** The pause before a repeat, which doubles up to the longest. */
  firstPauseSeconds: number;
  longestPauseSeconds: number;
};

/** A reset fails the activity that was in flight. It may have had its effect, and is safe to repeat. */
export function wasInterrupted(error: unknown): true {
  if (error instanceof ActivityFailure && !isCancellation(error)) return true;
  throw error;
}

/**
 * Leaves its timer to run out when it ends early. The answer that it waits for often comes just as the timer fires,
 * and Temporal's time-skipping server hangs on cancelling a timer at that moment.
 */
async function pause(seconds: number, summary: string, endsEarly: () => boolean): Promise<void> {
  let isOver = false;
  const end = () => {
    isOver = true;
  };
  sleep(seconds * 1000, { summary }).then(end, end);
  await condition(() => isOver || endsEarly());
}

/** Runs beside the rest, so that an outage on the network delays no command and no deadline. */
export async function runNetworkCalls<View, Kind extends string>(
  state: StoredState<View, Kind>,
  errands: Errands<Kind>,
): Promise<never> {
  for (;;) {
    const errand = state.snapshot?.errand;
    const superseded = () => state.snapshot?.errand?.key !== errand?.key;
    if (!errand) await condition(superseded);
    let pauseSeconds = errands.firstPauseSeconds;
    while (errand && !superseded()) {
      state.onNetworkCall = true;
      const changed = await errands.run(state.id, errand).catch(wasInterrupted);
      state.onNetworkCall = false;
      if (changed) await state.advance();
      if (!superseded()) await pause(pauseSeconds, `Look again: ${errand.summary}`, superseded);
      pauseSeconds = Math.min(2 * pauseSeconds, errands.longestPauseSeconds);
    }
  }
}
