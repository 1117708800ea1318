import type { Client } from "@temporalio/client";

// temporal.api.enums.v1.TaskQueueType
const WORKFLOW_TASKS = 1;
/** An idle worker's poll lasts a minute, and Temporal lists a dead one for five. */
const IDLE_TIMEOUT_SECONDS = 120;

export async function countWorkers(temporal: Client, taskQueue: string, timeoutMilliseconds: number): Promise<number> {
  const { namespace } = temporal.options;
  const { pollers } = await temporal.withDeadline(Date.now() + timeoutMilliseconds, () =>
    temporal.workflowService.describeTaskQueue({
      namespace,
      taskQueue: { name: taskQueue },
      taskQueueType: WORKFLOW_TASKS,
    }),
  );
  const since = Date.now() / 1000 - IDLE_TIMEOUT_SECONDS;
  return pollers.filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds) > since).length;
}
