import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import type { Queryable } from "../../db/pool.ts";
import { audit } from "../controls/audit.ts";
import type { OperatorAction } from "../controls/gate.ts";
import { wake } from "../wakeups/wakeups.ts";
import type { ApprovalView } from "./messages.ts";
import { readApproval } from "./reads.ts";

type Decision = "approved" | "rejected";

function assertMayDecide({ id, status, decidedBy, involved }: ApprovalView, decision: Decision, name: string): void {
  if (status === "superseded") {
    const advice = "The payment has changed or ended since; list the approvals again";
    throw new HoldfastError("INVALID_STATE", `Approval ${id} is superseded. ${advice}.`);
  }
  if (status !== "pending") throw new HoldfastError("INVALID_STATE", `Approval ${id} was ${status} by ${decidedBy}.`);
  if (decision === "approved" && involved.some((other) => other.toLowerCase() === name.toLowerCase())) {
    const cause = "ordered this payment, ruled on it or set its address";
    throw new HoldfastError("FORBIDDEN", `${name} ${cause}, so another operator must approve it.`);
  }
}

/**
 * Stores the decision and wakes the payment's workflow, which acts on it. No update or activity leads here, so nobody
 * can decide through Temporal. A repeat by the same operator changes nothing.
 */
export async function decideApproval(
  db: Queryable,
  id: string,
  decision: Decision,
  { actor, reason }: OperatorAction,
): Promise<ApprovalView> {
  if (!actor.proven) {
    const advice = "Use a token from: holdfast operator add NAME --role operator";
    throw new HoldfastError("FORBIDDEN", `The shared admin token cannot approve or reject a payment. ${advice}`);
  }
  return db.transaction(async (tx) => {
    const workflowId = await tx.maybeOneFirst(sql.type(z.object({ workflowId: z.string() }))`
      SELECT workflow_id FROM approvals WHERE id = ${id} FOR UPDATE`);
    const approval = await readApproval(tx, id);
    if (approval.status === decision && approval.decidedBy === actor.id) return approval;
    assertMayDecide(approval, decision, actor.id);

    await tx.query(sql.unsafe`
      UPDATE approvals SET status = ${decision}, decided_by = ${actor.id}, reason = ${reason}, decided_at = now()
      WHERE id = ${id}`);
    const { subject, purpose, asset, amount, destination, memo } = approval;
    const data = { approvalId: id, purpose, asset, amount, destination, memo };
    await audit(tx, [{ actor, action: `approval.${decision}`, subject, reason, data }]);
    if (workflowId) await wake(tx, [{ workflowId, signal: "approvalDecided" }]);
    return readApproval(tx, id);
  });
}
