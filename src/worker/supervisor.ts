import { randomUUID } from "node:crypto";
import { pause } from "../../activities/background-loop.ts";
import { hasUnsealed } from "../ledger/api/index.ts";
import { type CheckServices, workflowChecks } from "../oversight/reconciliation/all-checks.ts";
import { runChecks } from "../oversight/reconciliation/run.ts";
import { describeSchedule } from "../runtime/ownership/owner-record.ts";
import { renewLease, takeLapsedLoops, takeLease, withoutLease } from "../runtime/temporal/leases.ts";
import { schedules } from "../runtime/temporal/schedules.ts";
import { describeRun, RESTORE_WATCH, systemWorkflowsOf } from "../runtime/temporal/system-workflows.ts";
import type { Core } from "./services.ts";

/** What every worker does outside Temporal, where it would cost a heartbeat or a run each time. */

const LOOPS_POLL_MILLISECONDS = 1000;
const LEASE_POLL_MILLISECONDS = 5000;
const UNCLAIMED_POLL_MILLISECONDS = 3000;
const CLAIM_SECONDS = 6;
const SHORT_TIMEOUT_SECONDS = 30;
// temporal.api.enums.v1.PendingActivityState
const ACTIVITY_STARTED = 2;
const MINUTE_SECONDS = 60;
const CALL_TIMEOUT_MILLISECONDS = 10_000;

function bounded<Result>({ temporal, stopping }: Core, call: () => Promise<Result>): Promise<Result> {
  const deadline = Date.now() + CALL_TIMEOUT_MILLISECONDS;
  return temporal.withAbortSignal(AbortSignal.any([stopping]), () => temporal.withDeadline(deadline, call));
}

/** Has Temporal retry a dead worker's loops now, and not only when their heartbeats time out. */
export async function moveLapsedLoops(core: Core): Promise<void> {
  const moves = (await takeLapsedLoops(core.db)).map(({ attempt: _, ...activity }) =>
    bounded(core, () => core.temporal.activity.fail(activity, new Error("Its worker has gone silent"))),
  );
  // One that cannot be failed has ended by itself, or will time out.
  await Promise.allSettled(moves);
}

/** The same for a loop that Temporal gave to a worker just as that stopped or died, so that it never took its lease. */
export async function moveUnclaimedLoops(core: Core, usesTon: boolean): Promise<void> {
  const leased = systemWorkflowsOf(usesTon).flatMap(([id]) => (id === RESTORE_WATCH ? [] : id));
  for (const workflowId of await withoutLease(core.db, leased)) {
    const run = await bounded(core, () => describeRun(core.temporal, workflowId));
    const { activityId, state, lastStartedTime, activityOptions } = run?.raw.pendingActivities?.[0] ?? {};
    // A loop with a short timeout, as 0.1.0 began them, has no lease and needs none.
    const needsLease = Number(activityOptions?.heartbeatTimeout?.seconds) > SHORT_TIMEOUT_SECONDS;
    const isLate = Date.now() / 1000 - Number(lastStartedTime?.seconds) > CLAIM_SECONDS;
    if (!run || !activityId || state !== ACTIVITY_STARTED || !needsLease || !isLate) continue;
    if ((await withoutLease(core.db, [workflowId])).length === 0) continue;
    const activity = { workflowId, runId: run.runId, activityId };
    await bounded(core, () => core.temporal.activity.fail(activity, new Error("No worker has taken it up")));
  }
}

/** One worker a minute does a Schedule's job, unless the Schedule is paused, gone, or another task queue's. */
async function onceAMinute(
  core: Core,
  scheduleId: "workflow-check" | "seal",
  job: () => Promise<unknown>,
  limitSeconds = MINUTE_SECONDS,
) {
  const [name, holder, startedAt] = [`${scheduleId}:${core.taskQueue}`, { id: randomUUID() }, Date.now()];
  if (!(await takeLease(core.db, name, holder, limitSeconds))) return;
  try {
    const schedule = await bounded(core, () => describeSchedule(core.temporal, scheduleId));
    if (schedule?.state.paused === false && schedule.action.taskQueue === core.taskQueue) await job();
  } finally {
    const usedSeconds = (Date.now() - startedAt + LEASE_POLL_MILLISECONDS) / 1000;
    await renewLease(core.db, name, holder, MINUTE_SECONDS - usedSeconds);
  }
}

/** Resolves once the worker stops. */
export async function supervise(services: CheckServices & { core: Core }): Promise<void> {
  const { core } = services;
  const { db, log, temporal, stopping } = core;
  const { timeoutSeconds } = schedules["workflow-check"];
  const checkWorkflows = () => {
    const signal = AbortSignal.any([stopping, AbortSignal.timeout(timeoutSeconds * 1000)]);
    return runChecks({ db, log, signal }, workflowChecks(services));
  };
  // In a run, so that Temporal keeps the new head.
  const seal = async () =>
    (await hasUnsealed(db)) && bounded(core, () => temporal.schedule.getHandle("seal").trigger("SKIP"));

  async function every(milliseconds: number, name: string, job: () => Promise<void>): Promise<void> {
    for (await pause(milliseconds, stopping); !stopping.aborted; await pause(milliseconds, stopping)) {
      await job().catch(
        (error: unknown) => stopping.aborted || log.warn({ err: error }, `${name} failed; will try again`),
      );
    }
  }
  await Promise.all([
    every(LOOPS_POLL_MILLISECONDS, "looking for silent loops", () => moveLapsedLoops(core)),
    every(UNCLAIMED_POLL_MILLISECONDS, "looking for unclaimed loops", () =>
      moveUnclaimedLoops(core, services.ton !== null),
    ),
    every(LEASE_POLL_MILLISECONDS, "checking workflows", () =>
      onceAMinute(core, "workflow-check", checkWorkflows, timeoutSeconds),
    ),
    every(LEASE_POLL_MILLISECONDS, "sealing", () => onceAMinute(core, "seal", seal)),
  ]);
}
