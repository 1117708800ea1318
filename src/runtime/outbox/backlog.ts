import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { eventRow } from "./feed.ts";

const FIRST_RETRY_SECONDS = 1;
const LONGEST_RETRY_SECONDS = 3600;

const dueRow = eventRow.extend({ subject: z.string(), failures: z.int() });
export type DueEvent = z.output<typeof dueRow>;

const selections = {
  oldestNew: sql.fragment`failures = 0 ORDER BY seq`,
  newestNew: sql.fragment`failures = 0 ORDER BY seq DESC`,
  // Those that have failed least are the likeliest to be taken.
  retries: sql.fragment`failures > 0 AND retry_at <= now() ORDER BY failures, seq`,
};

export function dueEvents(db: Queryable, which: keyof typeof selections, limit: number) {
  return db.any(sql.type(dueRow)`
    SELECT id, type, occurred_at, data, actor, reason, subject, failures FROM notification_outbox
    WHERE delivered_at IS NULL AND ${selections[which]} LIMIT ${limit}`);
}

export async function markDelivered(db: Queryable, { id }: DueEvent): Promise<void> {
  await db.query(sql.unsafe`UPDATE notification_outbox SET delivered_at = now() WHERE id = ${id}`);
}

export async function markFailed(db: Queryable, { id, failures }: DueEvent, reason: string): Promise<void> {
  const waitSeconds = Math.min(FIRST_RETRY_SECONDS * 2 ** failures, LONGEST_RETRY_SECONDS);
  await db.query(sql.unsafe`
    UPDATE notification_outbox
    SET failures = failures + 1, last_failure = ${reason}, retry_at = now() + make_interval(secs => ${waitSeconds})
    WHERE id = ${id}`);
}

/** Zero when all are delivered. It means something only where WEBHOOK_URL is set. */
export function oldestUndeliveredSeconds(db: Queryable): Promise<number> {
  return db.oneFirst(sql.type(z.object({ seconds: z.number() }))`
    SELECT coalesce((
      SELECT extract(epoch FROM now() - created_at)::float8 FROM notification_outbox
      WHERE delivered_at IS NULL ORDER BY seq LIMIT 1
    ), 0) AS seconds`);
}
