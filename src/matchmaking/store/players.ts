import { sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { type Standing, standingRecord, UGX } from "../rules/model.ts";

const idRow = z.object({ id: z.string() });

/** The id that this number has, whether or not it has ever played. */
export function playerIdOf(db: Queryable, msisdn: string): Promise<string> {
  return db.oneFirst(sql.type(idRow)`SELECT player_id_of(${msisdn}) AS id`);
}

/** Stores the number, so that `msisdnOf` can find it, and gives its id. */
export function ensurePlayer(db: Queryable, msisdn: string): Promise<string> {
  return db.oneFirst(sql.type(idRow)`
    WITH added AS (INSERT INTO players (id, msisdn) VALUES (player_id_of(${msisdn}), ${msisdn}) ON CONFLICT DO NOTHING)
    SELECT player_id_of(${msisdn}) AS id`);
}

export function msisdnOf(db: Queryable, playerId: string): Promise<string | null> {
  return db.maybeOneFirst(
    sql.type(z.object({ msisdn: z.string() }))`SELECT msisdn FROM players WHERE id = ${playerId}`,
  );
}

/** Until the commit, nobody else can give this player a new entry or lower an available balance. */
export async function lockPlayer(tx: Transaction, msisdn: string): Promise<string> {
  const playerId = await ensurePlayer(tx, msisdn);
  await lockPlayerById(tx, playerId);
  return playerId;
}

export async function lockPlayerById(tx: Transaction, playerId: string): Promise<void> {
  await tx.query(sql.unsafe`SELECT 1 FROM players WHERE id = ${playerId} FOR NO KEY UPDATE`);
}

export async function lockPlayerOf(tx: Transaction, queueId: string): Promise<void> {
  await tx.query(sql.unsafe`
    SELECT 1 FROM players WHERE id = (SELECT player_id FROM matchmaking_queue WHERE id = ${queueId}) FOR NO KEY UPDATE`);
}

// The service's holds never expire, so the read model's own columns give the available balance.
function available(account: string) {
  return sql.fragment`coalesce(
    (SELECT balance_nano - held_nano FROM account_balances WHERE account_id = ${account} AND asset = ${UGX}), 0)`;
}

/** One statement, so that a stake is never seen both as an active entry and as credit, or as neither. */
export function readStanding(db: Queryable, playerId: string): Promise<Standing> {
  return db.one(sql.type(standingRecord)`
    SELECT ${playerId}::uuid AS player_id,
      ${available(matchAccounts.feeExempt(playerId))} AS credit,
      ${available(matchAccounts.winnings(playerId))} AS winnings,
      (SELECT id FROM matchmaking_queue WHERE player_id = ${playerId} AND active) AS active_queue_id,
      (SELECT amount FROM matchmaking_queue entry LEFT JOIN game_sessions game ON game.id = entry.session_id
        WHERE player_id = ${playerId} AND (converted_to_credit_at IS NOT NULL OR outcome IN ('draw', 'cancel'))
        ORDER BY entry.position DESC LIMIT 1) AS last_unplayed`);
}
