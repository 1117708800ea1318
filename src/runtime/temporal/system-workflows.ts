import { type Client, WorkflowNotFoundError } from "@temporalio/client";

export const RESTORE_WATCH = "restore-watch";

/** The workflows of which exactly one always runs, by workflow id. */
export const systemWorkflows = {
  "chain-watcher": "chainWatcher",
  "notice-relay": "noticeRelay",
  [RESTORE_WATCH]: "restoreWatch",
  "wakeup-relay": "wakeupRelay",
} as const;

const CHAIN_WATCHER = "chain-watcher";

const staticSummaries: Record<string, string> = {
  chainWatcher: "Reads each masterchain block once, for all deals",
  noticeRelay: "Posts events to the webhook",
  restoreWatch: "Keeps the witness by which a restored database is recognised",
  wakeupRelay: "Turns the wake-ups stored in Postgres into signals",
} satisfies Record<(typeof systemWorkflows)[keyof typeof systemWorkflows], string>;

export function systemWorkflowsOf(usesTon = true): [workflowId: string, type: string][] {
  return Object.entries(systemWorkflows).filter(([workflowId]) => usesTon || workflowId !== CHAIN_WATCHER);
}

export function unlessNotFound(error: unknown): null {
  if (error instanceof WorkflowNotFoundError) return null;
  throw error;
}

/** That run, or else the latest. Null if Temporal has none. */
export function describeRun(client: Client, workflowId: string, runId?: string) {
  return client.workflow.getHandle(workflowId, runId).describe().catch(unlessNotFound);
}

/** Ends the watcher that is left from a time when TON was set up. */
export async function endChainWatcher(client: Client): Promise<void> {
  await client.workflow.getHandle(CHAIN_WATCHER).terminate("TON is not set up").catch(unlessNotFound);
}

/** Starts those that are not running. */
export async function startSystemWorkflows(client: Client, taskQueue: string, usesTon = true): Promise<void> {
  await Promise.all(
    systemWorkflowsOf(usesTon).map(([workflowId, type]) =>
      client.workflow.start(type, {
        workflowId,
        taskQueue,
        staticSummary: staticSummaries[type] ?? type,
        workflowIdConflictPolicy: "USE_EXISTING",
      }),
    ),
  );
}
