import { randomUUID } from "node:crypto";
import type { Client } from "@temporalio/client";
import { parseWorkflowId } from "../../src/runtime/temporal/names.ts";
import { systemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import type { Cluster } from "./cluster.ts";
import type { Random } from "./random.ts";
import type { Supervised } from "./supervise.ts";

const CALL_TIMEOUT_MILLISECONDS = 5000;

/** Each says whether it struck. One whose target is down or has just ended does not count. */
export type Faults = Record<string, () => boolean | Promise<boolean>>;

export function killsOf({ workers, apis, postgres, nodes }: Cluster, random: Random): Faults {
  const oneOf = (group: Supervised[]) => () => random.shuffle(group).some((each) => each.kill());
  return {
    "kill -9 worker": oneOf(workers),
    "kill -9 API": oneOf(apis),
    "kill -9 Postgres": postgres.kill,
    "kill -9 Temporal": oneOf(nodes),
  };
}

export function otherFaultsOf({ proxy }: Cluster, client: Client, random: Random): Faults {
  async function pickWorkflow(orEnded: boolean): Promise<string> {
    const query = orEnded ? "" : "ExecutionStatus = 'Running'";
    const { executions } = await client.workflowService.listWorkflowExecutions({
      namespace: client.options.namespace,
      query,
      pageSize: 60,
    });
    const ids = executions.map(({ execution }) => execution.workflowId);
    // The system workflows are few, and everything waits for them, so they are struck less often.
    return random.pick(random.below(8) === 0 ? Object.keys(systemWorkflows) : ids.filter(parseWorkflowId));
  }

  const strike = (orEnded: boolean, fault: (workflowId: string) => Promise<unknown>) => () =>
    client
      .withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, async () => fault(await pickWorkflow(orEnded)))
      .then(
        () => true,
        () => false,
      );

  async function reset(workflowId: string) {
    const { events } = await client.workflow.getHandle(workflowId).fetchHistory();
    await client.workflowService.resetWorkflowExecution({
      namespace: client.options.namespace,
      workflowExecution: { workflowId },
      workflowTaskFinishEventId: random.pick(events.filter((event) => event.workflowTaskCompletedEventAttributes))
        .eventId,
      requestId: randomUUID(),
    });
  }

  return {
    "cut connections": proxy.cut,
    "half-open connections": proxy.silence,
    terminate: strike(false, (workflowId) => client.workflow.getHandle(workflowId).terminate()),
    cancel: strike(false, (workflowId) => client.workflow.getHandle(workflowId).cancel()),
    reset: strike(true, reset),
  };
}
