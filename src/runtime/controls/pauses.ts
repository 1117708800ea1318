import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";

const MAX_LISTED = 100;

const pause = z.object({ reason: z.string(), startedAt: z.date() });

export const paymentsState = z.object({
  paused: z.boolean(),
  pauses: z.array(pause).describe(`The first ${MAX_LISTED} of the reasons in force. A resume ends them all`),
});

export async function readPaymentsState(db: Queryable): Promise<z.infer<typeof paymentsState>> {
  const pauses = await db.any(sql.type(pause)`
    SELECT reason, started_at FROM payment_pauses WHERE ended_at IS NULL ORDER BY id LIMIT ${MAX_LISTED}`);
  return { paused: pauses.length > 0, pauses: [...pauses] };
}
