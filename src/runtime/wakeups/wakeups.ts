import { sql } from "slonik";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";

/** Signals these workflows after the commit, and starts those that are not running. */
export async function wake(db: Queryable, workflowIds: readonly string[]): Promise<void> {
  if (workflowIds.length === 0) return;
  await db.query(preparedWrite`
    INSERT INTO wakeups (workflow_id) SELECT DISTINCT unnest(${sql.array(workflowIds, "text")})`);
}

/** Wakes a workflow for new work, and notes that it has to stay running until that work is done. */
export async function wakeForWork(tx: Transaction, workflowId: string): Promise<void> {
  await tx.query(preparedWrite`
    WITH opened AS (INSERT INTO open_workflows (workflow_id) VALUES (${workflowId}) ON CONFLICT DO NOTHING)
    INSERT INTO wakeups (workflow_id) VALUES (${workflowId})`);
}

export type WorkflowStanding = { runId: string; done: boolean; blocked: boolean };

/**
 * Records what a step found. Call it under the lock of the workflow's own row and, if blocked, inside the gate.
 * `blocked` stays set: an abandoned attempt that began before a pause can commit after the step that saw it.
 */
export async function trackWorkflow(tx: Transaction, workflowId: string, standing: WorkflowStanding): Promise<void> {
  if (standing.done) {
    await tx.query(preparedWrite`DELETE FROM open_workflows WHERE workflow_id = ${workflowId}`);
    return;
  }
  await tx.query(preparedWrite`
    INSERT INTO open_workflows AS stored (workflow_id, run_id, blocked)
    VALUES (${workflowId}, ${standing.runId}, ${standing.blocked})
    ON CONFLICT (workflow_id) DO UPDATE SET run_id = excluded.run_id, blocked = stored.blocked OR excluded.blocked
    WHERE stored.run_id IS DISTINCT FROM excluded.run_id OR (excluded.blocked AND NOT stored.blocked)`);
}

export async function wakeBlockedWorkflows(tx: Transaction): Promise<void> {
  await tx.query(sql.unsafe`INSERT INTO wakeups (workflow_id) SELECT workflow_id FROM open_workflows WHERE blocked`);
}
