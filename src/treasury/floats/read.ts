import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { type FloatView, floatView } from "../rules/floats.ts";

const time = z
  .date()
  .transform((date) => date.toISOString())
  .nullable();

/** As of the last check. `ageSeconds` counts from the first attempt where no balance has ever been read. */
export async function readFloats(db: Queryable): Promise<(FloatView & { ageSeconds: number })[]> {
  const row = floatView.extend({ readAt: time, lowSince: time, ageSeconds: z.number() });
  return [
    ...(await db.any(sql.type(row)`
      SELECT provider, balance::text, collection_balance::text, read_at, problem, owed::text, withdrawable::text,
        reserve::text, low_since, greatest(extract(epoch FROM now() - coalesce(read_at, created_at)), 0)::float8 AS age_seconds
      FROM momo_floats ORDER BY provider DESC`)),
  ];
}
