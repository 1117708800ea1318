import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { type Session, sessionRecord } from "../rules/model.ts";

const positioned = sessionRecord.extend({ position: z.bigint() });

/** The sessions that the rest of a query on `game_sessions`, from its WHERE on, picks. */
export function selectSessions(db: Queryable, clauses: FragmentSqlToken) {
  return db.any(sql.type(positioned)`SELECT * FROM game_sessions ${clauses}`);
}

export async function lockSession(tx: Transaction, sessionId: string): Promise<Session | null> {
  const [session = null] = await selectSessions(tx, sql.fragment`WHERE id = ${sessionId} FOR NO KEY UPDATE`);
  return session;
}

export async function insertSession(tx: Transaction, session: Session): Promise<void> {
  await tx.query(sql.unsafe`
    INSERT INTO game_sessions (id, status, first_player_id, second_player_id, first_queue_id, second_queue_id, stake,
      tax_bps, result_seconds, deadline, timed_out, created_at)
    VALUES (${session.id}, ${session.status}, ${session.firstPlayerId}, ${session.secondPlayerId},
      ${session.firstQueueId}, ${session.secondQueueId}, ${session.stake}, ${session.taxBps}, ${session.resultSeconds},
      ${session.deadline?.toISOString() ?? null}, ${session.timedOut}, ${session.createdAt.toISOString()})`);
}

/** The end of a session also frees both players to stake again. */
export async function updateSession(tx: Transaction, session: Session): Promise<void> {
  await tx.query(sql.unsafe`
    WITH freed AS (
      UPDATE matchmaking_queue SET active = false
      WHERE id IN (${session.firstQueueId}, ${session.secondQueueId}) AND active AND ${session.endedAt !== null}
    )
    UPDATE game_sessions SET status = ${session.status}, deadline = ${session.deadline?.toISOString() ?? null},
      outcome = ${session.outcome}, winner_id = ${session.winnerId}, timed_out = ${session.timedOut},
      started_at = ${session.startedAt?.toISOString() ?? null}, ended_at = ${session.endedAt?.toISOString() ?? null},
      settled_at = ${session.settledAt?.toISOString() ?? null}
    WHERE id = ${session.id}`);
}
