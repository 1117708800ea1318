import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { given, timestamp } from "../write/session.ts";

const ENTRIES_A_STEP = 50_000;

/** The sum of one balance's entries up to the last one. Later ones always sort after it, so a sum can be carried on. */
export type EntrySum = { total: bigint; last?: { id: bigint; createdAt: Date; transferId: bigint; position: number } };

const stepRow = z.object({
  total: z.bigint(),
  entries: z.bigint(),
  id: z.bigint(),
  createdAt: z.date(),
  transferId: z.bigint(),
  position: z.number(),
});

/** Reads neither the read model nor the running balances. It works in steps, so no statement grows with the account. */
export async function sumEntries(
  db: Queryable,
  { account, asset, at }: { account: string; asset: string; at?: Date },
  start: EntrySum = { total: 0n },
): Promise<EntrySum> {
  for (let sum = start; ; ) {
    const step = await db.maybeOne(sql.type(stepRow)`
      SELECT sum(amount_nano) OVER () AS total, count(*) OVER () AS entries, ledger_entry_id(transfer_id, position) AS id,
        created_at, transfer_id, position
      FROM (
        SELECT amount_nano, created_at, transfer_id, position FROM ledger_postings
        WHERE account_id = ${account} AND asset = ${asset}
          AND ${given(at, (time) => sql.fragment`created_at <= ${timestamp(time)}`)}
          AND ${given(sum.last, (last) => sql.fragment`(created_at, transfer_id, position) > (${timestamp(last.createdAt)}, ${last.transferId}, ${last.position})`)}
        ORDER BY created_at, transfer_id, position LIMIT ${ENTRIES_A_STEP}) AS step
      ORDER BY created_at DESC, transfer_id DESC, position DESC LIMIT 1`);
    if (!step) return sum;
    const { total, entries, ...last } = step;
    sum = { total: sum.total + total, last };
    if (entries < ENTRIES_A_STEP) return sum;
  }
}
