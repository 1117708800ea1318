import type { Deployment } from "../../../runtime/ownership/claim.ts";
import { moveWorkHere } from "../../../runtime/ownership/other-queues.ts";
import type { Check } from "../check.ts";

/** It runs before the check that starts whatever is not running. */
export function taskQueueCheck({ temporal, taskQueue }: Omit<Deployment, "db">): Check {
  return {
    name: "workflows",
    async run({ db, signal, found }) {
      for (const run of await moveWorkHere({ db, temporal, taskQueue }, signal)) {
        found({
          rule: "task-queue",
          subject: { type: "workflow", id: run.workflowId },
          message: `Workflow ${run.workflowId} was on the task queue "${run.taskQueue}". It has been moved to "${taskQueue}".`,
          expected: taskQueue,
          actual: run.taskQueue,
          pauses: false,
          cause: `workflows:task-queue:${run.runId}`,
        });
      }
    },
  };
}
