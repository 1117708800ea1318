import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "@temporalio/client";
import { sql } from "slonik";
import type { Database } from "../../src/db/pool.ts";
import { systemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import type { Backend } from "./backend.ts";

const CALL_TIMEOUT_MILLISECONDS = 10_000;

/** A cancel is only a request. Until a worker takes it up, which a dead one delays, its run looks well. */
async function troubleOf(client: Client, workflowId: string): Promise<string[]> {
  const { status, runId } = await client.workflow.getHandle(workflowId).describe();
  if (status.name !== "RUNNING") return [`workflow ${workflowId}, which is ${status.name}`];
  const { events } = await client.workflow.getHandle(workflowId, runId).fetchHistory();
  const isDoomed = events.some((event) => event.workflowExecutionCancelRequestedEventAttributes);
  return isDoomed ? [`workflow ${workflowId}, which is being cancelled`] : [];
}

/** A sweep whose caller was killed goes on, and may still queue transfers. */
async function runningSweeps(client: Client): Promise<string[]> {
  const sweeps = client.workflow.list({ query: "WorkflowType = 'sweep' AND ExecutionStatus = 'Running'" });
  return Array.fromAsync(sweeps, ({ workflowId }) => `workflow ${workflowId}`);
}

/** What is still under way in Temporal, and has no row in Postgres to show it. */
export function unfinishedInTemporal(client: Client): Promise<string[]> {
  return client
    .withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, () =>
      Promise.all([...Object.keys(systemWorkflows).map((id) => troubleOf(client, id)), runningSweeps(client)]),
    )
    .then(
      (lists) => lists.flat(),
      (error) => [`whatever Temporal holds, which could not be read: ${error}`],
    );
}

/** Whatever still waits for something. Temporal is read first, so that what a sweep left as it ended is seen. */
export async function unfinished(db: Database, client: Client): Promise<string[]> {
  const inTemporal = await unfinishedInTemporal(client);
  const stored = await db.anyFirst(sql.unsafe`
    SELECT 'workflow ' || workflow_id FROM open_workflows
    UNION ALL SELECT 'hold on ' || account_id FROM ledger_holds WHERE status = 'open'
    UNION ALL SELECT 'transfer ' || id FROM ton_transfers WHERE status <> 'confirmed'
    UNION ALL SELECT 'payment ' || id FROM momo_payments WHERE status = 'pending'
    UNION ALL SELECT 'money in ' || account_id FROM account_balances
      WHERE balance_nano <> 0 AND account_id ~ '^(ESCROW|UNAPPLIED|OWNER_PENDING):'`);
  return [...inTemporal, ...stored];
}

/** Reconciling restarts what the last faults ended, sooner than the Schedule would. */
export async function comeToRest(db: Database, client: Client, backend: Backend, signal: AbortSignal) {
  do {
    await backend.call("/admin/reconciliation", {});
    await sleep(2000, null, { signal });
  } while ((await unfinished(db, client)).length > 0);
}
