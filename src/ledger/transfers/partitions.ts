import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";

const MONTHS_AHEAD = 3;

/**
 * Makes the entries' partitions for this month and the next three, and returns how many were missing.
 * A write makes its own when it must; this spares it the wait.
 */
export function ensurePartitions(db: Queryable): Promise<number> {
  return db.oneFirst(sql.type(z.object({ made: z.number() }))`
    SELECT sum(ledger_ensure_partition(now() + make_interval(months => ahead))::int)::int AS made
    FROM generate_series(0, ${MONTHS_AHEAD}::int) AS ahead`);
}
