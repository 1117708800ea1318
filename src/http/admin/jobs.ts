import { randomUUID } from "node:crypto";
import { WorkflowFailedError } from "@temporalio/client";
import { HoldfastError } from "../../common/errors.ts";
import { audit } from "../../runtime/controls/audit.ts";
import { schedules } from "../../runtime/temporal/schedules.ts";
import type { HttpDependencies } from "../server/dependencies.ts";
import { operatorOf } from "../server/operator.ts";

const WAIT_SECONDS = 120;
const START_SECONDS = 20;

/** Runs a scheduled job now and gives its result. It joins no run under way, which may have passed what is new. */
export async function runJob<Result>(
  { db, temporal, taskQueue }: HttpDependencies,
  name: "sweep" | "reconciliation",
  headers: Parameters<typeof operatorOf>[0],
  args: string[] = [],
): Promise<Result> {
  const { workflowType, summary, timeoutSeconds } = schedules[name];
  const workflowId = `${name}:${randomUUID()}`;
  const subject = { type: "workflow", id: workflowId } as const;
  await db.transaction((tx) => audit(tx, [{ actor: operatorOf(headers), action: `${name}.requested`, subject }]));

  const within = <T>(seconds: number, call: () => Promise<T>) =>
    temporal.withDeadline(Date.now() + seconds * 1000, call);
  const options = {
    workflowId,
    taskQueue,
    args,
    staticSummary: summary,
    workflowExecutionTimeout: timeoutSeconds * 1000,
  };
  const handle = await within(START_SECONDS, () => temporal.workflow.start(workflowType, options)).catch((cause) => {
    throw new HoldfastError("UNAVAILABLE", `Temporal did not start the ${name}. Try again.`, { cause });
  });
  return within(WAIT_SECONDS, () => handle.result()).catch((cause) => {
    const message =
      cause instanceof WorkflowFailedError
        ? `The workflow ${workflowId} was ended before it finished. Try again.`
        : `The workflow ${workflowId} has not finished yet, and goes on as long as a worker is running.`;
    throw new HoldfastError("UNAVAILABLE", message, { cause });
  });
}
