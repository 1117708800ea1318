import { sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { prepared, preparedWrite } from "../../../db/prepared.ts";

const attemptRow = z.object({
  normalizedHash: z.string(),
  transferId: z.string(),
  walletAddress: z.string(),
  seqno: z.int(),
  validUntil: z.date(),
  boc: z.string(),
});

/** One signed message for a transfer. */
export type Attempt = z.infer<typeof attemptRow>;

const attemptColumns = sql.fragment`normalized_hash, transfer_id, wallet_address, seqno, valid_until, boc`;

export function findOpenAttempt(db: Queryable, walletAddress: string): Promise<Attempt | null> {
  return db.maybeOne(prepared(attemptRow)`
    SELECT ${attemptColumns} FROM ton_attempts WHERE wallet_address = ${walletAddress} AND status = 'open'`);
}

/** Finds dead attempts too: the chain has the last word on what landed. */
export function findAttempt(db: Queryable, normalizedHash: string): Promise<Attempt | null> {
  return db.maybeOne(prepared(attemptRow)`
    SELECT ${attemptColumns} FROM ton_attempts WHERE normalized_hash = ${normalizedHash}`);
}

export function countDeadAttempts(db: Queryable, transferId: string): Promise<number> {
  return db.oneFirst(prepared(z.object({ count: z.int() }))`
    SELECT count(*)::int AS count FROM ton_attempts WHERE transfer_id = ${transferId} AND status = 'dead'`);
}

export async function insertAttempt(tx: Transaction, attempt: Attempt, queryId: bigint | null): Promise<void> {
  await tx.query(preparedWrite`
    INSERT INTO ton_attempts (${attemptColumns}, query_id)
    VALUES (${attempt.normalizedHash}, ${attempt.transferId}, ${attempt.walletAddress}, ${attempt.seqno},
      ${attempt.validUntil.toISOString()}, ${attempt.boc}, ${queryId})`);
}

export async function markLanded(tx: Transaction, attempt: Attempt, status: "paid" | "skipped"): Promise<void> {
  await tx.query(preparedWrite`
    UPDATE ton_attempts SET status = ${status} WHERE normalized_hash = ${attempt.normalizedHash}`);
}

export async function markExpired(db: Queryable, attempt: Attempt): Promise<void> {
  await db.query(sql.unsafe`
    UPDATE ton_attempts SET status = 'dead' WHERE normalized_hash = ${attempt.normalizedHash} AND status = 'open'`);
}

/** A message cannot land once another has spent its seqno. */
export async function markOvertaken(tx: Transaction, walletAddress: string, nextSeqno: number): Promise<void> {
  await tx.query(preparedWrite`
    UPDATE ton_attempts SET status = 'dead'
    WHERE wallet_address = ${walletAddress} AND status = 'open' AND seqno < ${nextSeqno}`);
}
