import { isDeepStrictEqual } from "node:util";
import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { frozenAmong } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { readApprovalHold } from "../../runtime/approvals/holds.ts";
import { readPaymentsState } from "../../runtime/controls/pauses.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { type Controls, type Payment, paymentRecord } from "../rules/model.ts";

const positioned = paymentRecord.extend({ position: z.bigint() });

/** The payments that the rest of a query on `momo_payments`, from its WHERE on, picks. */
export function selectPayments(db: Queryable, clauses: FragmentSqlToken) {
  return db.any(sql.type(positioned)`SELECT * FROM momo_payments ${clauses}`);
}

export type PaymentSubject = Pick<Payment, "kind" | "subjectId">;

/** The workflow that follows a payment. */
export function followerOf({ kind, subjectId }: PaymentSubject) {
  const type = kind === "collection" ? "stake" : "withdrawal";
  return { type, id: subjectId, workflowId: workflowIdOf(type, subjectId) } as const;
}

export async function lockPayment(tx: Transaction, { kind, subjectId }: PaymentSubject): Promise<Payment | null> {
  const clauses = sql.fragment`WHERE subject_id = ${subjectId} AND kind = ${kind} FOR NO KEY UPDATE`;
  const [payment = null] = await selectPayments(tx, clauses);
  return payment;
}

/**
 * A pause can begin inside the gate, so read this after the payment's lock. Otherwise a slow transaction could undo,
 * on its older reading, what a step that saw the pause has stored.
 */
export async function controlsOf(db: Queryable, { id, kind, playerId }: Payment): Promise<Controls> {
  const isOutgoing = kind === "disbursement";
  const account = isOutgoing ? matchAccounts.winnings(playerId) : matchAccounts.feeExempt(playerId);
  return {
    paused: isOutgoing && (await readPaymentsState(db)).paused,
    frozen: (await frozenAmong(db, [account])).size > 0,
    ...(isOutgoing ? await readApprovalHold(db, id) : { approval: null }),
  };
}

export async function insertPayment(tx: Transaction, payment: Payment): Promise<void> {
  await tx.query(sql.unsafe`
    INSERT INTO momo_payments (id, kind, subject_id, player_id, provider, amount, status, created_at, review_at,
      not_found_seconds, number, reused_reference, repeat_of)
    VALUES (${payment.id}, ${payment.kind}, ${payment.subjectId}, ${payment.playerId}, ${payment.provider},
      ${payment.amount}, ${payment.status}, ${payment.createdAt.toISOString()}, ${payment.reviewAt.toISOString()},
      ${payment.notFoundSeconds}, ${payment.number}, ${payment.reusedReference}, ${payment.repeatOf})`);
}

/** Writes what the rules decide. What the provider says is written by the network call. */
export async function updatePayment(tx: Transaction, stored: Payment, payment: Payment): Promise<void> {
  if (isDeepStrictEqual(payment, stored)) return;
  await tx.query(sql.unsafe`
    UPDATE momo_payments SET status = ${payment.status}, overdue = ${payment.overdue},
      resolution = ${payment.resolution}, ended_at = ${payment.endedAt?.toISOString() ?? null},
      failure_reason = ${payment.failureReason}, last_check = ${payment.lastCheck}
    WHERE id = ${payment.id}`);
}
