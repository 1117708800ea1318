import { ActivityFailure, isCancellation, proxyActivities, proxyLocalActivities } from "@temporalio/workflow";
import type { Activities } from "../../activities/index.ts";

/** Every timeout and retry policy. None limits the attempts: a passing fault is waited out, however long it lasts. */

/** One short, idempotent database transaction. As a local activity it costs no workflow task of its own. */
export function database(summary: string) {
  return proxyLocalActivities<Activities>({
    summary,
    startToCloseTimeout: "30s",
    retry: { initialInterval: "100ms", maximumInterval: "10s" },
    // Longer waits become timers, so that an outage does not hold a workflow task open.
    localRetryThreshold: "3s",
  });
}

/** A step that talks to TON Center or to a provider. Retries add nothing to the history. */
export function network(summary: string) {
  return proxyActivities<Activities>({
    summary,
    startToCloseTimeout: "90s",
    heartbeatTimeout: "10s",
    retry: { initialInterval: "500ms", maximumInterval: "20s" },
  });
}

const loopOptions = { startToCloseTimeout: "6h", retry: { initialInterval: "500ms", maximumInterval: "5s" } } as const;

/** A loop that runs for minutes. Heartbeats are billed, so they are far apart: a lease moves a dead worker's loop sooner. */
export const loops = proxyActivities<Activities>({ ...loopOptions, heartbeatTimeout: "50s" });

/** The loop whose heartbeat carries the restore witness, and so has to be frequent. */
export const witnessLoop = proxyActivities<Activities>({ ...loopOptions, heartbeatTimeout: "8s" });

/** A scheduled job, which can take hours. Its workflow's execution timeout ends one that hangs. */
export const jobs = proxyActivities<Activities>({
  startToCloseTimeout: "12h",
  heartbeatTimeout: "15s",
  retry: { initialInterval: "1s", maximumInterval: "1m" },
});

/** A reset fails the activity that was in flight. It may have had its effect, and is safe to repeat. */
export function wasInterrupted(error: unknown): true {
  if (error instanceof ActivityFailure && !isCancellation(error)) return true;
  throw error;
}
