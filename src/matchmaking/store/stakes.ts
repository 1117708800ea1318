import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { jsonb } from "../../db/json.ts";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { type Rival, type Stake, stakeRecord } from "../rules/model.ts";

const positioned = stakeRecord.extend({ position: z.bigint() });

/** The entries that the rest of a query on `matchmaking_queue`, from its WHERE on, picks. */
export function selectStakes(db: Queryable, clauses: FragmentSqlToken) {
  return db.any(sql.type(positioned)`SELECT * FROM matchmaking_queue ${clauses}`);
}

export async function findStake(db: Queryable, queueId: string): Promise<Stake | null> {
  const [stake = null] = await selectStakes(db, sql.fragment`WHERE id = ${queueId}`);
  return stake;
}

export async function insertStake(tx: Transaction, stake: Stake): Promise<void> {
  await tx.query(sql.unsafe`
    INSERT INTO matchmaking_queue (id, player_id, status, active, reason, source, amount, fee, terms, input_fingerprint,
      payment_id, session_id, hold_id, created_at, queued_at, expires_at)
    VALUES (${stake.id}, ${stake.playerId}, ${stake.status}, ${stake.active}, ${stake.reason}, ${stake.source},
      ${stake.amount}, ${stake.fee}, ${jsonb(stake.terms)}, ${stake.inputFingerprint}, ${stake.paymentId},
      ${stake.sessionId}, ${stake.holdId}, ${stake.createdAt.toISOString()}, ${stake.queuedAt?.toISOString() ?? null},
      ${stake.expiresAt.toISOString()})`);
}

export async function updateStake(tx: Transaction, stake: Stake): Promise<void> {
  await tx.query(sql.unsafe`
    UPDATE matchmaking_queue SET status = ${stake.status}, active = ${stake.active}, reason = ${stake.reason},
      session_id = ${stake.sessionId}, queued_at = ${stake.queuedAt?.toISOString() ?? null},
      expires_at = ${stake.expiresAt.toISOString()},
      converted_to_credit_at = ${stake.convertedToCreditAt?.toISOString() ?? null}
    WHERE id = ${stake.id}`);
}

/** An entry joins or leaves the queue only under its amount's lock, so two who join at once see each other. */
export async function lockQueue(tx: Transaction, amount: bigint): Promise<void> {
  await tx.query(
    sql.unsafe`SELECT pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.queue')), hashtext(${`${amount}`}))`,
  );
}

/** Each newcomer meets or cancels those who wait, so there is rarely more than one. */
const MAX_RIVALS = 100;

const rivalRow = stakeRecord.extend({ frozen: z.boolean(), held: z.boolean() });

/** Oldest first. An entry past its expiry is left to its own timer, even if that has not run yet. */
export async function findRivals(tx: Transaction, { amount, playerId }: Stake, now: Date): Promise<Rival[]> {
  const rows = await tx.any(sql.type(rivalRow)`
    SELECT entry.*,
      EXISTS (SELECT FROM ledger_accounts WHERE id = ${matchAccounts.feeExempt("")} || player_id AND frozen) AS frozen,
      EXISTS (SELECT FROM ledger_holds hold WHERE hold.id = hold_id AND hold.status = 'open') AS held
    FROM matchmaking_queue entry
    WHERE status = 'queued' AND amount = ${amount} AND player_id <> ${playerId} AND expires_at > ${now.toISOString()}
    ORDER BY queued_at, position LIMIT ${MAX_RIVALS}`);
  return rows.map(({ frozen, held, ...stake }) => ({ stake, frozen, held }));
}
