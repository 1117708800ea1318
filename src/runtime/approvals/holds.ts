import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { prepared, preparedWrite } from "../../db/prepared.ts";
import { approvalHold } from "./messages.ts";

/** What the rails and the reports read of approvals. `paymentId` is an SQL expression of type text. */

export const isAwaitingApproval = sql.fragment`approvals.status = 'pending' AND approvals.closed_at IS NULL`;

/** Selects an `ApprovalHold`. */
export function approvalHoldOf(paymentId: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`(
    SELECT approvals.status FROM approvals
    WHERE payment_id = ${paymentId} AND closed_at IS NULL AND approvals.status <> 'approved')`;
}

/** Until when a payment waited for an approval, so that this time does not count as being stuck. Null if it never did. */
export function heldUntil(paymentId: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`(
    SELECT max(coalesce(decided_at, closed_at, now())) FROM approvals WHERE payment_id = ${paymentId})`;
}

const holdRow = z.object({ approval: approvalHold, heldUntil: z.date().nullable() });

export function readApprovalHold(db: Queryable, paymentId: string): Promise<z.output<typeof holdRow>> {
  const id = sql.fragment`${paymentId}`;
  return db.one(prepared(holdRow)`SELECT ${approvalHoldOf(id)} AS approval, ${heldUntil(id)} AS held_until`);
}

/** For the step that has carried these payments' rejections out. If one is sent after all, it needs a new approval. */
export async function closeRejections(tx: Transaction, paymentIds: readonly string[]): Promise<void> {
  if (paymentIds.length === 0) return;
  await tx.query(preparedWrite`
    UPDATE approvals SET closed_at = now()
    WHERE payment_id = ANY(${sql.array(paymentIds, "text")}) AND status = 'rejected' AND closed_at IS NULL`);
}
