import { setTimeout as sleep } from "node:timers/promises";
import { heartbeat } from "@temporalio/activity";

const HEARTBEAT_MILLISECONDS = 2000;

/** Shows Temporal that this worker is alive while `work` runs. Every call inside `work` has a timeout of its own. */
export async function withHeartbeat<Result>(work: () => Promise<Result>, details?: () => unknown): Promise<Result> {
  const finished = new AbortController();
  const beating = (async () => {
    while (await sleep(HEARTBEAT_MILLISECONDS, true, { signal: finished.signal }).catch(() => false))
      heartbeat(details?.());
  })();
  try {
    return await work();
  } finally {
    finished.abort();
    await beating;
  }
}
