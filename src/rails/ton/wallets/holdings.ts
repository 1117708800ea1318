import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../../db/pool.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";

/** The coins that the ledger says are in our wallets or between two of them: all that came in, less gas. */
export function coinsByLedger(db: Queryable): Promise<bigint> {
  return db.oneFirst(sql.type(z.object({ coins: z.bigint() }))`
    SELECT -coalesce(sum(balance_nano), 0) AS coins FROM account_balances
    WHERE asset = 'TON' AND account_id IN (${tonAccounts.external}, ${tonAccounts.networkFees})`);
}
