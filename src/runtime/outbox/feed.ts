import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { MAX_PAGE_ROWS, type PageRequest } from "../../common/paging.ts";
import type { Database } from "../../db/pool.ts";

const actorView = z.object({ role: z.string(), id: z.string() });

/** An event as a webhook and the list of events give it. */
export const eventView = z.object({
  id: z.string(),
  type: z.string(),
  timestamp: z.iso.datetime(),
  actor: actorView.optional(),
  reason: z.string().nullable().optional(),
  data: z.record(z.string(), z.unknown()),
});
export type EventView = z.output<typeof eventView>;

export const eventRow = eventView
  .omit({ timestamp: true })
  .extend({ occurredAt: z.date(), actor: actorView.nullable() });

export function viewOfEvent({ id, type, occurredAt, actor, reason, data }: z.output<typeof eventRow>): EventView {
  return { id, type, timestamp: occurredAt.toISOString(), ...(actor && { actor, reason }), data };
}

const lastPosition = sql.fragment`SELECT coalesce(max(position), 0) AS position FROM notification_outbox`;

/**
 * An event gets its place in the list only after it has committed, and one transaction at a time gives places out.
 * So one that commits late comes after every cursor that exists.
 */
async function placeNewEvents(db: Database): Promise<void> {
  if (!(await db.exists(sql.unsafe`SELECT 1 FROM notification_outbox WHERE position IS NULL`))) return;
  await db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SELECT pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.notice_positions')))`);
    await tx.query(sql.unsafe`
      UPDATE notification_outbox event SET position = (${lastPosition}) + placed.rank
      FROM (
        SELECT seq, row_number() OVER (ORDER BY seq) AS rank
        FROM (SELECT seq FROM notification_outbox WHERE position IS NULL ORDER BY seq LIMIT ${MAX_PAGE_ROWS}) unplaced
      ) placed
      WHERE event.seq = placed.seq`);
  });
}

/** The events after a cursor. The list has no end, so there is always a cursor to go on from. */
export async function listEvents(
  db: Database,
  { limit, cursor = 0n }: PageRequest,
  /** Only those whose type begins with one of these words, such as `deal`. */
  kinds?: readonly string[],
): Promise<{ items: EventView[]; nextCursor: string }> {
  // Checked before new places are given out, which could hide that the database has gone back in time.
  if (cursor > (await db.oneFirst(sql.type(z.object({ position: z.bigint() }))`${lastPosition}`))) {
    throw new HoldfastError(
      "INVALID_INPUT",
      "cursor: is past the end of the list. If the database was restored, start again without one and skip known ids.",
    );
  }
  await placeNewEvents(db);
  const isWanted = kinds
    ? sql.fragment`split_part(type, '.', 1) = ANY(${sql.array(kinds, "text")})`
    : sql.fragment`true`;
  const rows = await db.any(sql.type(eventRow.extend({ position: z.bigint() }))`
    SELECT position, id, type, occurred_at, data, actor, reason FROM notification_outbox
    WHERE position > ${cursor} AND ${isWanted} ORDER BY position LIMIT ${limit}`);
  return { items: rows.map(viewOfEvent), nextCursor: String(rows.at(-1)?.position ?? cursor) };
}
