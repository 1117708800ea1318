import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "./pool.ts";

const readOnly = sql.type(z.object({ readOnly: z.boolean() }))`
  SELECT current_setting('transaction_read_only')::boolean AS read_only`;

/** A read-only connection is ended, as any is whose work throws. After a failover the next one finds the new primary. */
export function isWritable(db: Queryable): Promise<boolean> {
  const refusal = new Error("Postgres is read-only");
  return db
    .transaction(async (tx) => ((await tx.oneFirst(readOnly)) ? Promise.reject(refusal) : true))
    .catch((error) => (error === refusal ? false : Promise.reject(error)));
}
