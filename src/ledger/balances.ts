import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../db/pool.ts";
import type { Balance } from "./model.ts";

const balanceRow = z.object({ ledger: z.bigint(), available: z.bigint() });

/** Zeros for an account or asset that has not been used. A hold past its expiry reserves nothing. */
export async function readBalance(db: Queryable, account: string, asset: string): Promise<Balance> {
  const row = await db.maybeOne(sql.type(balanceRow)`
    SELECT balance_nano AS ledger, balance_nano - held_nano + (
      SELECT coalesce(sum(amount_nano), 0) FROM ledger_holds h
      WHERE h.account_id = b.account_id AND h.asset = b.asset
        AND status = 'open' AND expires_at <= statement_timestamp()
    ) AS available
    FROM account_balances b WHERE account_id = ${account} AND asset = ${asset}`);
  return row ?? { ledger: 0n, available: 0n };
}
