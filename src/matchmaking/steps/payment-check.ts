import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../db/pool.ts";
import {
  type PaymentOrder,
  type PaymentStatus,
  type Provider,
  ProviderError,
} from "../../rails/mobile-money/provider.ts";
import { enterGate } from "../../runtime/controls/gate.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import { type Payment, paymentRecord } from "../rules/model.ts";
import { paymentAlert } from "../rules/payment.ts";
import { controlsOf, lockPayment, type PaymentSubject } from "../store/payments.ts";
import { msisdnOf } from "../store/players.ts";
import type { MatchmakingDependencies } from "./shared.ts";

/** Store, send, observe. This writes down what the provider says; the workflow's next step books it. */

type Pursuit = { db: Database; provider: Provider; payment: Payment; order: PaymentOrder };

/** A callback that comes after this prompts another check. Only a restored backup can lack the payment. */
function beginCheck(db: Database, { kind, subjectId }: PaymentSubject): Promise<Payment | null> {
  return db.maybeOne(sql.type(paymentRecord)`
    UPDATE momo_payments SET prompted = false WHERE subject_id = ${subjectId} AND kind = ${kind} RETURNING *`);
}

/** Counts a request before it is sent, or says that none may be. */
function claimRequest(db: Database, subject: PaymentSubject): Promise<boolean> {
  return db.transaction(async (tx) => {
    await enterGate(tx);
    const payment = await lockPayment(tx, subject);
    if (payment?.status !== "pending" || payment.answer !== null) return false;
    // A repeat is stopped too: the provider shows no record, so it would be the request that moves the money.
    const { paused, frozen } = await controlsOf(tx, payment);
    if (paused || frozen) return false;
    // After an outage this can run before the stake's timer does, so the deadline is checked here as well.
    const isWanted =
      payment.kind === "disbursement" ||
      (await tx.exists(sql.unsafe`
        SELECT 1 FROM matchmaking_queue WHERE id = ${payment.subjectId} AND status = 'paying' AND expires_at > now()`));
    if (isWanted) await tx.query(sql.unsafe`UPDATE momo_payments SET requests = requests + 1 WHERE id = ${payment.id}`);
    return isWanted;
  });
}

/** A refusal is final only once every request has had one: any other may have been booked. */
function recordRefusal({ db, payment }: Pursuit, reason: string): Promise<boolean> {
  return db.oneFirst(sql.type(z.object({ isFinal: z.boolean() }))`
    UPDATE momo_payments SET refusals = refusals + 1,
      failure_reason = CASE WHEN answer IS NULL THEN ${reason} ELSE failure_reason END,
      answer = coalesce(answer, CASE WHEN refusals + 1 = requests THEN 'failed' END)
    WHERE id = ${payment.id} RETURNING answer IS NOT NULL AS is_final`);
}

function isFinal({ state }: PaymentStatus): boolean {
  return state === "succeeded" || state === "failed";
}

async function observe({ db, provider, payment, order }: Pursuit): Promise<PaymentStatus> {
  const status = await provider.status(order);
  if (isFinal(status)) {
    await db.query(sql.unsafe`
      UPDATE momo_payments SET answer = ${status.state},
        failure_reason = ${status.state === "failed" ? status.reason : null},
        provider_transaction_id = ${status.state === "succeeded" ? status.transactionId : null}
      WHERE id = ${payment.id} AND answer IS NULL`);
  } else if (status.state === "mismatch") {
    const problem = `is not what the provider holds under its reference: ${status.detail}. Resolve it by hand.`;
    await db.transaction((tx) => addEvents(tx, [paymentAlert("momo_payment_mismatch", payment, problem)]));
  }
  return status;
}

/** Left uncounted, the payment would be dropped when its stake ends, though it might still succeed. */
async function countForgottenRequest({ db, payment }: Pursuit): Promise<void> {
  await db.query(sql.unsafe`
    UPDATE momo_payments SET requests = 1 WHERE id = ${payment.id} AND requests = 0 AND status = 'pending'`);
}

async function pursue(pursuit: Pursuit): Promise<boolean> {
  const { db, provider, payment, order } = pursuit;
  // A restored database may have forgotten a request.
  if (payment.requests > 0 || (await isRecovering(db))) {
    const status = await observe(pursuit);
    if (isFinal(status)) return true;
    if (status.state !== "unknown") {
      if (payment.requests === 0) await countForgottenRequest(pursuit);
      return false;
    }
  }
  if (!(await claimRequest(db, payment))) return payment.requests === 0;
  const reply = await provider.request(order);
  if (reply.outcome === "notTaken") throw new ProviderError(reply.fault.message);
  const status = await observe(pursuit);
  if (reply.outcome === "refused" && status.state === "unknown") return recordRefusal(pursuit, reply.reason);
  return isFinal(status);
}

/** One round with the provider. It returns whether the workflow should visit its state at once. */
export async function pursuePayment(deps: MatchmakingDependencies, subject: PaymentSubject): Promise<boolean> {
  const { db, providers, log } = deps;
  if (subject.kind === "disbursement") await deps.guardAgainstRestore();
  const payment = await beginCheck(db, subject);
  if (!payment) return true;
  if (payment.answer !== null || payment.status === "cancelled") return true;
  const provider = providers.named(payment.provider);
  const msisdn = await msisdnOf(db, payment.playerId);
  try {
    if (!provider || !msisdn) throw new ProviderError(`The provider ${payment.provider} is not configured`);
    const order = { kind: payment.kind, reference: payment.id, msisdn, amount: payment.amount };
    if (await pursue({ db, provider, payment, order })) return true;
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    // Left to the workflow's back-off, which is far gentler on a provider in trouble than an activity's retries.
    log.warn({ paymentId: payment.id, problem: error.message }, "no answer about a payment; will ask again");
  }
  return payment.resolution !== null;
}
