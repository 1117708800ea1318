import { setTimeout as sleep } from "node:timers/promises";
import { cancellationSignal } from "@temporalio/activity";
import type { Logger } from "../src/common/log.ts";
import { withHeartbeat } from "./heartbeat.ts";

const LOOP_MILLISECONDS = 10 * 60_000;
const FIRST_BACK_OFF_MILLISECONDS = 250;
const LONGEST_BACK_OFF_MILLISECONDS = 5000;

export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => {});
}

export type LoopDependencies = { log: Logger; stopping: AbortSignal };

/** Repeats `step` for ten minutes, or until this worker stops. A step that fails is logged and tried again. */
export function runLoop(
  { log, stopping }: LoopDependencies,
  name: string,
  step: (signal: AbortSignal) => Promise<void>,
  heartbeatDetails?: () => unknown,
): Promise<void> {
  const signal = AbortSignal.any([stopping, cancellationSignal()]);
  const endsAt = Date.now() + LOOP_MILLISECONDS;
  return withHeartbeat(async () => {
    let backOffMilliseconds = FIRST_BACK_OFF_MILLISECONDS;
    while (!signal.aborted && Date.now() < endsAt) {
      try {
        await step(signal);
        backOffMilliseconds = FIRST_BACK_OFF_MILLISECONDS;
      } catch (error) {
        if (!signal.aborted) log.warn({ err: error }, `${name} failed; will try again`);
        await pause(backOffMilliseconds, signal);
        backOffMilliseconds = Math.min(2 * backOffMilliseconds, LONGEST_BACK_OFF_MILLISECONDS);
      }
    }
  }, heartbeatDetails);
}
