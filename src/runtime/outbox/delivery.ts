import PQueue from "p-queue";
import type { Logger } from "../../common/log.ts";
import type { Database } from "../../db/pool.ts";
import { type DueEvent, dueEvents, markDelivered, markFailed } from "./backlog.ts";
import { viewOfEvent } from "./feed.ts";
import type { SendWebhook } from "./webhook.ts";

export type DeliveryDependencies = { db: Database; log: Logger; send: SendWebhook };

/** First attempts and retries run side by side, so that events which always fail hold up no new one. */
export const lanes = ["new", "retries"] as const;
export type Lane = (typeof lanes)[number];

const EVENTS_PER_ROUND = 100;
const REQUESTS_AT_ONCE = 8;
const IDLE_MILLISECONDS = 500;
const FIRST_PAUSE_MILLISECONDS = 1000;
const LONGEST_PAUSE_MILLISECONDS = 30_000;

/** Sends each subject's events one after another. It stops early once the receiver seems to be down. */
async function sendAll(deps: DeliveryDependencies, events: readonly DueEvent[], signal: AbortSignal) {
  let delivered = 0;
  let failuresInARow = 0;
  async function sendInOrder(ofOneSubject: DueEvent[]): Promise<void> {
    for (const event of ofOneSubject) {
      if (signal.aborted || failuresInARow >= REQUESTS_AT_ONCE) return;
      const failure = await deps.send(viewOfEvent(event), signal);
      if (failure !== null) {
        if (signal.aborted) return;
        failuresInARow += 1;
        deps.log.warn({ eventId: event.id, type: event.type }, `WEBHOOK_URL ${failure}; will try again`);
        return markFailed(deps.db, event, failure);
      }
      failuresInARow = 0;
      delivered += 1;
      await markDelivered(deps.db, event);
    }
  }
  const queue = new PQueue({ concurrency: REQUESTS_AT_ONCE });
  const subjects = [...Map.groupBy(events, ({ subject }) => subject).values()];
  await queue.addAll(subjects.map((each) => () => sendInOrder(each))).finally(() => queue.onIdle());
  return delivered;
}

/**
 * Gives a function that runs one round of a lane, and returns how many milliseconds to wait before its next.
 * After a round in which nothing was taken, the lane only probes, with one event and ever longer pauses.
 */
export function createDelivery(deps: DeliveryDependencies) {
  const failedRounds: Record<Lane, number> = { new: 0, retries: 0 };
  return async (lane: Lane, signal: AbortSignal): Promise<number> => {
    const isProbe = failedRounds[lane] > 0;
    // The oldest may be a long run of a kind that the receiver rejects, so every other probe takes the newest.
    const which = lane === "retries" ? lane : isProbe && failedRounds.new % 2 === 0 ? "newestNew" : "oldestNew";
    const due = await dueEvents(deps.db, which, isProbe ? 1 : EVENTS_PER_ROUND);
    if (due.length === 0) return IDLE_MILLISECONDS;

    if ((await sendAll(deps, due, signal)) > 0) {
      for (const each of lanes) failedRounds[each] = 0;
      return 0;
    }
    return Math.min(FIRST_PAUSE_MILLISECONDS * 2 ** failedRounds[lane]++, LONGEST_PAUSE_MILLISECONDS);
  };
}
