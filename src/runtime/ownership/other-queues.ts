import { createRestoreGuard } from "../restore/witness.ts";
import { entityWorkflowTypes } from "../temporal/names.ts";
import { schedules } from "../temporal/schedules.ts";
import { describeRun, systemWorkflows, unlessNotFound } from "../temporal/system-workflows.ts";
import { isOpen, wake } from "../wakeups/wakeups.ts";
import { assertOwnsNamespace, type Deployment } from "./claim.ts";

const CALL_TIMEOUT_MILLISECONDS = 30_000;
const LIST_PAGE_ROWS = 1000;

type Run = { workflowId: string; runId: string; taskQueue: string; isEntity: boolean };

const scheduledTypes = new Map(Object.entries(schedules).map(([id, { workflowType }]) => [workflowType, id]));
const listedTypes = [...entityWorkflowTypes, ...scheduledTypes.keys()].map((type) => `'${type}'`).join(", ");

/** The deployment's runs that none of its workers polls for. Another application may use the same workflow types. */
async function findRunsElsewhere({ db, temporal, taskQueue }: Deployment): Promise<Run[]> {
  const runs: Run[] = [];
  for (const workflowId of Object.keys(systemWorkflows)) {
    const run = await describeRun(temporal, workflowId);
    if (run?.status.name === "RUNNING" && run.taskQueue !== taskQueue) runs.push({ ...run, isEntity: false });
  }
  const query = `ExecutionStatus = 'Running' AND WorkflowType IN (${listedTypes}) AND TaskQueue != ${JSON.stringify(taskQueue)}`;
  for await (const run of temporal.workflow.list({ query, pageSize: LIST_PAGE_ROWS })) {
    const scheduleId = scheduledTypes.get(run.type);
    const isOurs = scheduleId ? run.workflowId.startsWith(scheduleId) : await isOpen(db, run.workflowId);
    if (isOurs && run.taskQueue !== taskQueue) runs.push({ ...run, isEntity: !scheduleId });
  }
  return runs;
}

/**
 * Ends the deployment's runs on other task queues, and gives them. A deal or a stake is woken on the right queue and
 * carries on from its row. The caller starts the system workflows again.
 */
export async function moveWorkHere(deployment: Deployment, signal: AbortSignal): Promise<Run[]> {
  const { db, temporal, taskQueue } = deployment;
  const bounded = <Result>(call: () => Promise<Result>) =>
    temporal.withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, call);
  const runs = await bounded(() => findRunsElsewhere(deployment));
  if (runs.length === 0) return runs;
  // A worker that was left running on the old queue must not pull the work back.
  await assertOwnsNamespace(deployment);
  // The restore witness ends with its workflow.
  await createRestoreGuard(deployment)();
  for (const { workflowId, runId, isEntity } of runs) {
    signal.throwIfAborted();
    const handle = temporal.workflow.getHandle(workflowId, runId);
    await bounded(() => handle.terminate(`Moved to the task queue ${taskQueue}`)).catch(unlessNotFound);
    if (isEntity) await wake(db, [workflowId]);
  }
  return runs;
}
