import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import type { Database, Queryable } from "../../db/pool.ts";
import { positionOf } from "../api/cursors.ts";
import type { listInput } from "../api/inputs.ts";
import type { TransferView } from "../api/views.ts";
import { selectTransfers } from "./reads.ts";

const TRANSFERS_A_STEP = 5_000;

/** Unlike a list's, its cursor is never null: it is where to go on from once there is more. */
export type FeedPage = { items: TransferView[]; nextCursor: string };

function advance(db: Database): Promise<number> {
  return db.oneFirst(
    sql.type(z.object({ placed: z.number() }))`SELECT ledger_advance_feed(${TRANSFERS_A_STEP}) AS placed`,
  );
}

export function lastPosition(db: Queryable): Promise<bigint> {
  return db.oneFirst(
    sql.type(z.object({ last: z.bigint() }))`SELECT coalesce(max(position), 0) AS last FROM ledger_feed`,
  );
}

/** Gives a position to every transfer that has committed, and returns the last position. */
export async function catchUpFeed(db: Database): Promise<bigint> {
  // Bounded by the newest write that waited at the start, or writers could keep it going for ever.
  const newest = await db.oneFirst(sql.type(z.object({ newest: z.bigint() }))`
    SELECT coalesce(max(first_transfer_id), 0) AS newest FROM ledger_feed_queue`);
  const isBehind = sql.type(z.object({ behind: z.boolean() }))`
    SELECT coalesce(min(first_transfer_id) <= ${newest}, false) AS behind FROM ledger_feed_queue`;
  while (await db.oneFirst(isBehind)) await advance(db);
  return lastPosition(db);
}

/** The LIMIT keeps the planner to look-ups, where a join could read all the transfers before the page. */
export function transfersBetween(db: Database, after: bigint, upTo: bigint, isWanted = sql.fragment`true`) {
  return selectTransfers(
    db,
    sql.fragment`f.position`,
    sql.fragment`
    FROM ledger_feed f, LATERAL (SELECT * FROM ledger_transfers WHERE id = f.transfer_id LIMIT 1) AS t
    WHERE f.position > ${after} AND f.position <= ${upTo} AND ${isWanted} ORDER BY f.position`,
  );
}

/** The reader itself moves the feed on, so it needs no job beside it. */
export async function readFeed(db: Database, { cursor, limit }: z.output<typeof listInput>): Promise<FeedPage> {
  const after = positionOf(cursor) ?? 0n;
  await advance(db);
  const last = await lastPosition(db);
  if (after > last) {
    throw new HoldfastError(
      "INVALID_INPUT",
      `cursor: is past the end of the feed, ${last}. Was the database restored?`,
    );
  }
  const upTo = last - after > limit ? after + BigInt(limit) : last;
  const rows = await transfersBetween(db, after, upTo);
  return { items: rows.map((row) => row.transfer), nextCursor: `${upTo}` };
}
