import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import type { Payment } from "../rules/model.ts";
import type { Numbers } from "../rules/numbering.ts";

const mayBeTaken = sql.fragment`(shown OR requests > refusals)`;
const numberRow = z.object({ number: z.int(), isFree: z.boolean(), mayBeTaken: z.boolean() });

export async function readNumbers(db: Queryable, playerId: string): Promise<Numbers> {
  const lastShown = await db.oneFirst(sql.type(z.object({ lastShown: z.int() }))`
    SELECT greatest(0, max(number) FILTER (WHERE shown), max(unknown_number)) AS last_shown
    FROM momo_payments WHERE player_id = ${playerId}`);
  const later = await db.any(sql.type(numberRow)`
    SELECT number, bool_and(status = 'failed' AND NOT ${mayBeTaken}) AS is_free, bool_or(${mayBeTaken}) AS may_be_taken
    FROM momo_payments WHERE player_id = ${playerId} AND number > ${lastShown} GROUP BY number ORDER BY number`);
  return { lastShown, later };
}

export function hasReference(reference: string) {
  return sql.fragment`(reused_reference = ${reference} OR (id = ${reference} AND reused_reference IS NULL))`;
}

export function isPaymentId(db: Queryable, id: string): Promise<boolean> {
  return db.exists(sql.unsafe`SELECT 1 FROM momo_payments WHERE id = ${id}`);
}

/** Whether a payment other than this one may have been taken under the reference. */
export function isTakenByAnother(db: Queryable, { id }: Payment, reference: string): Promise<boolean> {
  return db.exists(sql.unsafe`
    SELECT 1 FROM momo_payments WHERE ${hasReference(reference)} AND id <> ${id} AND ${mayBeTaken}`);
}

/** The provider shows a failure under the reference. Says whether a request that this database sent accounts for it. */
export async function attributeFailure(db: Queryable, reference: string): Promise<boolean> {
  const { rowCount } = await db.query(sql.unsafe`
    UPDATE momo_payments SET shown = true WHERE ${hasReference(reference)} AND requests > 0`);
  return rowCount > 0;
}
