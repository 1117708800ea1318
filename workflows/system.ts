import { continueAsNew, sleep } from "@temporalio/workflow";
import { loops, wasInterrupted, witnessLoop } from "./support/proxies.ts";

const LOOPS_PER_RUN = 100;

/** Keeps one copy of a loop running across all workers. Its work is inside the activity, and adds no events. */
async function keepRunning(loop: () => Promise<unknown>, carriedOver = (): unknown[] => []): Promise<never> {
  for (let count = 0; count < LOOPS_PER_RUN; count++) {
    if ((await loop().catch(wasInterrupted)) === true) await sleep("1s");
  }
  return continueAsNew(...carriedOver());
}

/** Reads each masterchain block once, for all deals. */
export function chainWatcher(): Promise<never> {
  return keepRunning(() => loops.watchChain());
}

/** Turns the wake-ups stored in Postgres into signals. */
export function wakeupRelay(): Promise<never> {
  return keepRunning(() => loops.relayWakeups());
}

/** Posts the outbox to WEBHOOK_URL. */
export function noticeRelay(): Promise<never> {
  return keepRunning(() => loops.deliverNotices());
}

/** Keeps Temporal's copy of the witness, by which a restored database is recognised. */
export function restoreWatch(witness: string | null = null): Promise<never> {
  const loop = async () => {
    witness = await witnessLoop.keepRestoreMark(witness);
  };
  return keepRunning(loop, () => [witness]);
}
