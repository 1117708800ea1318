import { sql } from "slonik";
import type { Database, Transaction } from "./pool.ts";

/** Every query of `read` sees the same moment. Call no network inside it: an idle transaction is ended. */
export function inSnapshot<Result>(db: Database, read: (tx: Transaction) => Promise<Result>): Promise<Result> {
  return db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY`);
    // A query's estimated cost can set off the JIT compiler, which takes longer than the query.
    await tx.query(sql.unsafe`SET LOCAL jit = off`);
    return read(tx);
  });
}
