import type { Client } from "@temporalio/client";

/** The workflows of which exactly one always runs, by workflow id. */
export const standingWorkflows = {
  "chain-watcher": "chainWatcher",
  "notice-relay": "noticeRelay",
  "wakeup-relay": "wakeupRelay",
} as const;

/** Starts those that are not running. */
export async function startStandingWorkflows(client: Client, taskQueue: string): Promise<void> {
  await Promise.all(
    Object.entries(standingWorkflows).map(([workflowId, type]) =>
      client.workflow.start(type, { workflowId, taskQueue, workflowIdConflictPolicy: "USE_EXISTING" }),
    ),
  );
}
