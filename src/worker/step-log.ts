import type { ActivityInterceptorsFactory } from "@temporalio/worker";
import type { Logger } from "../common/log.ts";

type Outcome = { snapshot?: { view?: { status?: string; waitingFor?: string | null } }; refusal?: { code: string } };

/** One line for each step, so that the log alone tells what became of a deal or a stake. */
export function logSteps(log: Logger): ActivityInterceptorsFactory {
  return ({ info }) => ({
    inbound: {
      async execute(input, next) {
        const result = await next(input);
        const { snapshot, refusal } = (result ?? {}) as Outcome;
        if (snapshot || refusal) {
          const { status, waitingFor } = snapshot?.view ?? {};
          const command = (input.args[1] as { updateId?: string; name?: string } | undefined) ?? {};
          const step = command.updateId ? command.name : info.activityType;
          const workflowId = info.workflowExecution?.workflowId;
          log.info({ workflowId, step, status, waitingFor, refusal: refusal?.code }, "step");
        }
        return result;
      },
    },
  });
}
