import { workflowInfo } from "@temporalio/workflow";
import { network } from "../../workflows/support/proxies.ts";
import { withdrawal as inOrder } from "../../workflows/withdrawal.ts";

/** Goes to the provider before it stores anything, which no recorded history did. */
export async function withdrawal(input: unknown) {
  await network("Pay out").pursuePayment({ kind: "disbursement", subjectId: workflowInfo().workflowId });
  return inOrder(input);
}
