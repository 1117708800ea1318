import { sql } from "slonik";
import { z } from "zod";
import { jsonb } from "../../db/json.ts";
import type { Queryable } from "../../db/pool.ts";

/** Temporal Cloud bills each heartbeat and each run. So what must be frequent is timed in Postgres, where it is free. */

const until = (seconds: number) => sql.fragment`now() + make_interval(secs => ${seconds})`;

/** Returns whether it was free. With `always`, it is taken from whoever has it. */
export async function takeLease(db: Queryable, name: string, holder: object, seconds: number, always = false) {
  const { rowCount } = await db.query(sql.unsafe`
    INSERT INTO leases VALUES (${name}, ${jsonb(holder)}, ${until(seconds)})
    ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
    WHERE ${always} OR leases.expires_at <= now()`);
  return rowCount > 0;
}

/** Returns whether the holder still had it. */
export async function renewLease(db: Queryable, name: string, holder: object, seconds: number): Promise<boolean> {
  const { rowCount } = await db.query(sql.unsafe`
    UPDATE leases SET expires_at = ${until(seconds)} WHERE name = ${name} AND holder = ${jsonb(holder)}`);
  return rowCount > 0;
}

export async function endLease(db: Queryable, name: string, holder: object): Promise<void> {
  await db.query(sql.unsafe`DELETE FROM leases WHERE name = ${name} AND holder = ${jsonb(holder)}`);
}

export const LOOP_LEASE_PREFIX = "loop:";

const loopAttempt = z.object({ workflowId: z.string(), runId: z.string(), activityId: z.string(), attempt: z.int() });
export type LoopAttempt = z.infer<typeof loopAttempt>;

/** The background loops whose workers have gone silent. Each is given to one caller. */
export function takeLapsedLoops(db: Queryable): Promise<readonly LoopAttempt[]> {
  return db.anyFirst(sql.type(z.object({ holder: loopAttempt }))`
    DELETE FROM leases WHERE starts_with(name, ${LOOP_LEASE_PREFIX}) AND expires_at <= now() RETURNING holder`);
}

/** Those of these system workflows whose loop nobody has a lease on. */
export function withoutLease(db: Queryable, workflowIds: readonly string[]): Promise<readonly string[]> {
  return db.anyFirst(sql.type(z.object({ id: z.string() }))`
    SELECT id FROM unnest(${sql.array(workflowIds, "text")}) AS id
    WHERE NOT EXISTS (SELECT FROM leases WHERE name = ${LOOP_LEASE_PREFIX} || id)`);
}
