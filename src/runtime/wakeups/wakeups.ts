import { sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";
import { WAKE_SIGNAL, type WakeSignal } from "../temporal/names.ts";

/** A workflow id alone is sent `wake`. */
export type Wakeup = string | { workflowId: string; signal: WakeSignal };

/** Signals these workflows after the commit. One that is open and not running is started. */
export async function wake(db: Queryable, wakeups: readonly Wakeup[]): Promise<void> {
  if (wakeups.length === 0) return;
  const rows = wakeups.map((each) => (typeof each === "string" ? [each, WAKE_SIGNAL] : [each.workflowId, each.signal]));
  await db.query(preparedWrite`
    INSERT INTO wakeups (workflow_id, signal) SELECT DISTINCT * FROM ${sql.unnest(rows, ["text", "text"])}`);
}

/** Wakes a workflow for new work, and notes that it has to stay running until that work is done. */
export async function wakeForWork(
  tx: Transaction,
  workflowId: string,
  signal: WakeSignal = WAKE_SIGNAL,
): Promise<void> {
  await tx.query(preparedWrite`
    WITH opened AS (INSERT INTO open_workflows (workflow_id) VALUES (${workflowId}) ON CONFLICT DO NOTHING)
    INSERT INTO wakeups (workflow_id, signal) VALUES (${workflowId}, ${signal})`);
}

export function isOpen(db: Queryable, workflowId: string): Promise<boolean> {
  return db.exists(sql.unsafe`SELECT 1 FROM open_workflows WHERE workflow_id = ${workflowId}`);
}

/** The run that saw it through, or null until one has. Any later run only dealt with something that came late. */
export function finishedRunOf(db: Queryable, workflowId: string): Promise<string | null> {
  return db.maybeOneFirst(sql.type(z.object({ runId: z.string() }))`
    SELECT run_id FROM finished_runs WHERE workflow_id = ${workflowId}`);
}

/** The run id of a step that no workflow asked for. */
export const NO_RUN = "";

type Tracked = { runId: string; done: boolean; blocked: boolean };

/**
 * Records what a step found. Call it under the lock of the workflow's own row and, if blocked, inside the gate.
 * `blocked` stays set: an abandoned attempt that began before a pause can commit after the step that saw it.
 */
export async function trackWorkflow(
  tx: Transaction,
  workflowId: string,
  { runId, done, blocked }: Tracked,
): Promise<void> {
  if (done) {
    await tx.query(preparedWrite`
      WITH closed AS (DELETE FROM open_workflows WHERE workflow_id = ${workflowId})
      INSERT INTO finished_runs SELECT ${workflowId}, ${runId} WHERE ${runId !== NO_RUN} ON CONFLICT DO NOTHING`);
    return;
  }
  await tx.query(preparedWrite`
    INSERT INTO open_workflows AS stored (workflow_id, run_id, blocked)
    VALUES (${workflowId}, ${runId}, ${blocked})
    ON CONFLICT (workflow_id) DO UPDATE SET run_id = excluded.run_id, blocked = stored.blocked OR excluded.blocked
    WHERE stored.run_id IS DISTINCT FROM excluded.run_id OR (excluded.blocked AND NOT stored.blocked)`);
}

export async function wakeBlockedWorkflows(tx: Transaction): Promise<void> {
  await tx.query(sql.unsafe`
    INSERT INTO wakeups (workflow_id, signal) SELECT workflow_id, 'controlsChanged' FROM open_workflows WHERE blocked`);
}
