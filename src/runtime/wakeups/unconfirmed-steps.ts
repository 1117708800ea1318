import { QueryRejectedError, WorkflowClient, WorkflowNotFoundError } from "@temporalio/client";
import PQueue from "p-queue";
import { sql } from "slonik";
import { z } from "zod";
import { fingerprintOf } from "../../common/json.ts";
import type { Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";
import { STATE_QUERY } from "../temporal/names.ts";
import type { WorkflowState } from "../temporal/step.ts";
import type { RelayDependencies } from "./relay.ts";

/**
 * A step can commit and its workflow never hear of it: Temporal dies before it has recorded the update, or the attempt
 * was abandoned. So each workflow is later asked what it holds. That is a query, which adds nothing to its history.
 */

/** Steps that follow each other within this time share one query. */
const CONFIRM_AFTER_SECONDS = 10;
const BATCH_SIZE = 200;
const QUERIES_AT_ONCE = 16;
/** Longer than it takes Temporal to give up on a dead worker's sticky queue. */
const QUERY_TIMEOUT_MILLISECONDS = 15_000;

const stepRow = z.object({ workflowId: z.string(), snapshotFingerprint: z.string() });
type Step = z.infer<typeof stepRow>;

/** Call it in the step's transaction, with the very state that the step returns. */
export async function confirmLater(tx: Transaction, workflowId: string, state: WorkflowState<unknown>): Promise<void> {
  await tx.query(preparedWrite`
    INSERT INTO unconfirmed_steps (workflow_id, snapshot_fingerprint, due_at)
    VALUES (${workflowId}, ${fingerprintOf(state)}, clock_timestamp() + make_interval(secs => ${CONFIRM_AFTER_SECONDS}))
    ON CONFLICT (workflow_id) DO UPDATE SET snapshot_fingerprint = excluded.snapshot_fingerprint, due_at = excluded.due_at`);
}

/** Without an answer it counts as stale. One that is not running is left to the `workflows` check, which reports it. */
async function isStale(workflows: WorkflowClient, step: Step): Promise<boolean> {
  try {
    const held = await workflows.withDeadline(Date.now() + QUERY_TIMEOUT_MILLISECONDS, () =>
      workflows.getHandle(step.workflowId).query(STATE_QUERY),
    );
    return fingerprintOf(held ?? null) !== step.snapshotFingerprint;
  } catch (error) {
    return !(error instanceof QueryRejectedError || error instanceof WorkflowNotFoundError);
  }
}

/** Checks one batch of the steps that are due, wakes each workflow that missed its own, and returns the batch's size. */
export async function confirmSteps({ db, temporal, log }: RelayDependencies, signal: AbortSignal): Promise<number> {
  const due = await db.any(sql.type(stepRow)`
    SELECT workflow_id, snapshot_fingerprint FROM unconfirmed_steps
    WHERE due_at <= now() ORDER BY due_at LIMIT ${BATCH_SIZE}`);
  if (due.length === 0) return 0;

  // The server then answers for a closed run by itself, and no worker replays it.
  const { connection, options } = temporal.workflow;
  const workflows = new WorkflowClient({ ...options, connection, queryRejectCondition: "NOT_OPEN" });
  const confirmations = due.map((step) => async () => {
    if (signal.aborted) return;
    const { workflowId, snapshotFingerprint } = step;
    const stale = await workflows.withAbortSignal(AbortSignal.any([signal]), () => isStale(workflows, step));
    if (signal.aborted) return;
    // A step that has come since has a later step of its own.
    const { rowCount } = await db.query(sql.unsafe`
      WITH checked AS (
        DELETE FROM unconfirmed_steps
        WHERE workflow_id = ${workflowId} AND snapshot_fingerprint = ${snapshotFingerprint} AND due_at <= now()
        RETURNING workflow_id
      )
      INSERT INTO wakeups (workflow_id) SELECT workflow_id FROM checked WHERE ${stale}`);
    if (rowCount > 0) log.info({ workflowId }, "a workflow may have missed its last step; waking it");
  });
  await new PQueue({ concurrency: QUERIES_AT_ONCE }).addAll(confirmations);
  return due.length;
}
