import { setTimeout as sleep } from "node:timers/promises";
import { activityInfo, cancellationSignal } from "@temporalio/activity";
import type { Logger } from "../src/common/log.ts";
import type { Database } from "../src/db/pool.ts";
import {
  endLease,
  LOOP_LEASE_PREFIX,
  type LoopAttempt,
  renewLease,
  takeLease,
} from "../src/runtime/temporal/leases.ts";
import { beatsSparsely, withHeartbeat } from "./heartbeat.ts";

const LOOP_MILLISECONDS = 10 * 60_000;
const FIRST_BACK_OFF_MILLISECONDS = 250;
const LONGEST_BACK_OFF_MILLISECONDS = 5000;
const LEASE_SECONDS = 8;
const RENEW_MILLISECONDS = 2000;

export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => {});
}

export type LoopDependencies = { db: Database; log: Logger; stopping: AbortSignal };
export type Round = (signal: AbortSignal) => Promise<void>;

async function repeat(log: Logger, name: string, round: Round, signal: AbortSignal, endsAt: number): Promise<void> {
  let backOffMilliseconds = FIRST_BACK_OFF_MILLISECONDS;
  while (!signal.aborted && Date.now() < endsAt) {
    try {
      await round(signal);
      backOffMilliseconds = FIRST_BACK_OFF_MILLISECONDS;
    } catch (error) {
      if (!signal.aborted) log.warn({ err: error }, `${name} failed; will try again`);
      await pause(backOffMilliseconds, signal);
      backOffMilliseconds = Math.min(2 * backOffMilliseconds, LONGEST_BACK_OFF_MILLISECONDS);
    }
  }
}

/**
 * Shows the other workers that this attempt is alive, until `ended`. If it falls silent, one of them has Temporal start
 * another (`src/worker/supervisor.ts`). This one then finds its lease gone, and stops.
 */
async function holdLease({ db, log }: LoopDependencies, ended: AbortController): Promise<void> {
  const { workflowExecution, activityId, attempt } = activityInfo();
  const { workflowId = "", runId = "" } = workflowExecution ?? {};
  const holder: LoopAttempt = { workflowId, runId, activityId, attempt };
  const name = LOOP_LEASE_PREFIX + workflowId;
  let isTaken = false;
  const renew: Round = async (signal) => {
    if (!isTaken) isTaken = await takeLease(db, name, holder, LEASE_SECONDS, true);
    else if (!(await renewLease(db, name, holder, LEASE_SECONDS))) ended.abort();
    await pause(RENEW_MILLISECONDS, signal);
  };
  await repeat(log, "renewing a loop's lease", renew, ended.signal, Number.POSITIVE_INFINITY);
  // Left behind, it lapses and finds its activity over.
  await endLease(db, name, holder).catch(() => {});
}

/**
 * Repeats each round side by side for ten minutes, or until this worker stops. One that fails is logged and tried
 * again, and holds up no other. Call it once in an activity.
 */
export async function runLoops(
  deps: LoopDependencies,
  rounds: Record<string, Round>,
  heartbeatDetails?: () => unknown,
) {
  const ended = new AbortController();
  const signal = AbortSignal.any([deps.stopping, cancellationSignal(), ended.signal]);
  const endsAt = Date.now() + LOOP_MILLISECONDS;
  const holding = beatsSparsely() && holdLease(deps, ended);
  const loops = Object.entries(rounds).map(([name, round]) => repeat(deps.log, name, round, signal, endsAt));
  await withHeartbeat(() => Promise.all(loops), heartbeatDetails);
  ended.abort();
  await holding;
}
