import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../../db/pool.ts";
import { prepared } from "../../../db/prepared.ts";
import type { ChainHead } from "../rules/chain.ts";

const cursorRow = z.object({
  blockSeqno: z.int().nullable(),
  readThrough: z.date().nullable(),
  headSeqno: z.int(),
  headTime: z.date().nullable(),
});
export type Cursor = z.infer<typeof cursorRow>;

export function readCursor(db: Queryable): Promise<Cursor> {
  return db.one(prepared(cursorRow)`SELECT block_seqno, read_through, head_seqno, head_time FROM ton_cursor`);
}

/** Only ever forwards, so that a slow step which finishes beside its successor does no harm. */
export async function moveCursor(db: Queryable, blockSeqno: number | null, head: ChainHead): Promise<void> {
  const headTime = head.time.toISOString();
  const readThrough = blockSeqno === head.seqno ? headTime : null;
  await db.query(sql.unsafe`
    UPDATE ton_cursor SET
      block_seqno = greatest(block_seqno, ${blockSeqno}), read_through = greatest(read_through, ${readThrough}),
      head_seqno = greatest(head_seqno, ${head.seqno}), head_time = greatest(head_time, ${headTime})`);
}

/** Confirmations are counted from the stored head, so one that the chain does not bear out must not stay. */
export async function lowerHead(db: Queryable, head: ChainHead): Promise<void> {
  await db.query(sql.unsafe`UPDATE ton_cursor SET head_seqno = ${head.seqno} WHERE head_seqno > ${head.seqno}`);
}
