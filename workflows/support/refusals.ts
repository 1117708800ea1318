import { ApplicationFailure } from "@temporalio/workflow";
import type { Refusal } from "../../src/common/errors.ts";

/** The one kind of throw that fails an update or a workflow. Any other would hang the run. */
export function failure({ code, message }: Refusal): ApplicationFailure {
  return ApplicationFailure.nonRetryable(message, code);
}
