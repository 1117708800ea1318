import { activityInfo, heartbeat } from "@temporalio/activity";

const USUAL_MILLISECONDS = 2000;
const SPARSE_MILLISECONDS = 30_000;

/** Whether this activity's timeout leaves room for heartbeats that are far apart. */
export function beatsSparsely(): boolean {
  return (activityInfo().heartbeatTimeoutMs ?? 0) > SPARSE_MILLISECONDS;
}

/** Shows Temporal that this worker is alive while `work` runs. Every call inside `work` has a timeout of its own. */
export async function withHeartbeat<Result>(work: () => Promise<Result>, details?: () => unknown): Promise<Result> {
  const beating = setInterval(() => heartbeat(details?.()), beatsSparsely() ? SPARSE_MILLISECONDS : USUAL_MILLISECONDS);
  try {
    return await work();
  } finally {
    clearInterval(beating);
  }
}
