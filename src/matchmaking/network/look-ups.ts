import { sql } from "slonik";
import type { Database, Transaction } from "../../db/pool.ts";
import type { PaymentOrder, PaymentStatus, Provider } from "../../rails/mobile-money/provider.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import { referenceOf } from "../rules/evidence.ts";
import type { Payment } from "../rules/model.ts";
import { paymentAlert } from "../rules/payment.ts";

/** A payment as it was read before the provider was asked, and what asking takes. */
export type Pursuit = { db: Database; provider: Provider; payment: Payment; order: PaymentOrder; now: Date };

export function orderOf(payment: Payment, msisdn: string): PaymentOrder {
  return { kind: payment.kind, reference: referenceOf(payment), msisdn, amount: payment.amount };
}

export const findings = { succeeded: "paymentSucceeded", failed: "paymentFailed" } as const;

function isFinal({ state }: PaymentStatus): boolean {
  return state === "succeeded" || state === "failed";
}

/** An answer that crossed a request, or another look-up that found the payment, says nothing. */
async function recordNotFound(tx: Transaction, { payment, now }: Pursuit): Promise<void> {
  const at = now.toISOString();
  await tx.query(sql.unsafe`
    UPDATE momo_payments SET not_found_since = coalesce(not_found_since, ${at}), not_found_at = ${at}
    WHERE id = ${payment.id} AND answer IS NULL AND requests = ${payment.requests} AND shown = ${payment.shown}`);
}

/** Writes down what the provider says. The workflow's next step books it. */
export async function recordStatus(tx: Transaction, pursuit: Pursuit, status: PaymentStatus): Promise<void> {
  const { payment } = pursuit;
  if (status.state === "unknown") return recordNotFound(tx, pursuit);
  // A restored database may have forgotten the request.
  await tx.query(sql.unsafe`
    UPDATE momo_payments SET shown = true, not_found_since = NULL, not_found_at = NULL,
      requests = greatest(requests, 1), requested_at = coalesce(requested_at, now()),
      answer = ${isFinal(status) ? status.state : null},
      failure_reason = coalesce(${status.state === "failed" ? status.reason : null}, CASE WHEN ${!isFinal(status)} THEN failure_reason END),
      provider_transaction_id = ${status.state === "succeeded" ? status.transactionId : null}
    WHERE id = ${payment.id} AND answer IS NULL`);
  if (status.state === "mismatch") {
    const problem = `is not what the provider holds under its reference: ${status.detail}. Resolve it by hand.`;
    await addEvents(tx, [paymentAlert("momo_payment_mismatch", payment, problem)]);
  }
}

export async function lookUp(pursuit: Pursuit): Promise<PaymentStatus> {
  const status = await pursuit.provider.status(pursuit.order);
  await pursuit.db.transaction((tx) => recordStatus(tx, pursuit, status));
  return status;
}
