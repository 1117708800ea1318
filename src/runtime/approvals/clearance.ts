import { sql } from "slonik";
import { z } from "zod";
import { formatAmount } from "../../common/money/format.ts";
import type { Transaction } from "../../db/pool.ts";
import { prepared, preparedWrite } from "../../db/prepared.ts";
import type { Limits } from "../../settings/limits.ts";
import { serviceActor } from "../controls/actor.ts";
import { audit } from "../controls/audit.ts";
import { alert } from "../outbox/events.ts";
import { addEvents } from "../outbox/store.ts";
import { wake } from "../wakeups/wakeups.ts";
import { causesInWords, type HoldCause } from "./messages.ts";

/** Money that is about to leave for an outside address or number. */
export type OutgoingPayment = {
  id: string;
  /** The workflow that sends it. */
  workflowId: string;
  subject: { type: "deal" | "withdrawal" | "treasury"; id: string };
  purpose: string;
  asset: string;
  amount: bigint;
  /** As an operator is shown it. */
  destination: string;
  memo: string | null;
  /** Further subjects of the audit log on which a ruling led to this payment. */
  readRelatedIds?: () => Promise<readonly string[]>;
};

const latestRow = z.object({ status: z.string(), fits: z.boolean() });

/** A thief may have approved with it. Asked here and not at the revoke, which a token outlives by a moment. */
const isApproverRevoked = sql.fragment`status = 'approved' AND (
  SELECT revoked_at FROM access_tokens
  WHERE kind = 'operator' AND name = decided_by AND access_tokens.created_at <= decided_at
  ORDER BY access_tokens.id DESC LIMIT 1) IS NOT NULL`;

/** Under one lock for all assets, held until the commit, so that payments made at once see each other. */
async function passedWithinADay(tx: Transaction, { id, asset }: OutgoingPayment): Promise<bigint> {
  await tx.query(sql.unsafe`SELECT pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.daily_limits')))`);
  return tx.oneFirst(prepared(z.object({ total: z.bigint() }))`
    SELECT coalesce(sum(amount), 0) AS total FROM unapproved_payments
    WHERE asset = ${asset} AND passed_at > now() - interval '24 hours' AND payment_id <> ${id}`);
}

async function causeToHold(tx: Transaction, limits: Limits, payment: OutgoingPayment): Promise<HoldCause | null> {
  const { asset, amount } = payment;
  const limit = limits.get(asset);
  if (!limit) {
    const isAnySet = [...limits.values()].some((each) => (each.approvalAbove ?? each.dailyLimit) !== undefined);
    return isAnySet ? "unlistedAsset" : null;
  }
  if (limit.approvalAbove !== undefined && amount > limit.approvalAbove) return "threshold";
  if (limit.dailyLimit === undefined) return null;
  return (await passedWithinADay(tx, payment)) + amount > limit.dailyLimit ? "dailyLimit" : null;
}

async function hold(tx: Transaction, payment: OutgoingPayment, cause: HoldCause): Promise<void> {
  const { id: paymentId, workflowId, subject, purpose, asset, amount, destination, memo } = payment;
  const relatedIds = (await payment.readRelatedIds?.()) ?? [];
  await tx.query(
    sql.unsafe`UPDATE approvals SET closed_at = now() WHERE payment_id = ${paymentId} AND closed_at IS NULL`,
  );
  const approvalId = await tx.oneFirst(sql.type(z.object({ id: z.string() }))`
    INSERT INTO approvals
      (payment_id, workflow_id, subject_type, subject_id, related_ids, purpose, asset, amount, destination, memo, cause)
    VALUES (${paymentId}, ${workflowId}, ${subject.type}, ${subject.id}, ${sql.array(relatedIds, "text")}, ${purpose},
      ${asset}, ${amount}, ${destination}, ${memo}, ${cause})
    RETURNING id`);
  const data = { approvalId, purpose, asset, amount, destination, memo, cause };
  const message = `The ${purpose} of ${formatAmount(amount, asset)} to ${destination} waits for an approval. ${causesInWords[cause]}.`;
  await audit(tx, [{ actor: serviceActor, action: "approval.requested", subject, data }]);
  await addEvents(tx, [alert("approval_needed", approvalId, { message, subject, ...data })]);
  await wake(tx, [{ workflowId, signal: "approvalNeeded" }]);
}

/**
 * Says whether a payment may leave now, and otherwise holds it for an approval. Call it in the transaction that signs
 * or requests the payment, each time: under the payment's own lock, and before the ledger's.
 */
export async function clearPayment(tx: Transaction, limits: Limits, payment: OutgoingPayment): Promise<boolean> {
  const { id, asset, amount, destination, memo } = payment;
  const latest = await tx.maybeOne(prepared(latestRow)`
    SELECT status, closed_at IS NULL AND asset = ${asset} AND amount = ${amount} AND destination = ${destination}
      AND memo IS NOT DISTINCT FROM ${memo} AND NOT (${isApproverRevoked}) AS fits
    FROM approvals WHERE payment_id = ${id} ORDER BY position DESC LIMIT 1`);
  if (latest?.fits) return latest.status === "approved";

  // Once held, a payment leaves only with an approval, whatever has become of the window or the settings.
  const cause = latest ? "heldBefore" : await causeToHold(tx, limits, payment);
  if (cause) {
    await hold(tx, payment, cause);
    return false;
  }
  await tx.query(preparedWrite`
    INSERT INTO unapproved_payments (payment_id, asset, amount, passed_at)
    VALUES (${id}, ${asset}, ${amount}, clock_timestamp())
    ON CONFLICT (payment_id) DO UPDATE SET amount = excluded.amount, passed_at = excluded.passed_at`);
  return true;
}
