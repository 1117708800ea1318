import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../db/pool.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { unsweptWallets } from "../../treasury/wallet-shares.ts";
import type { Revenue } from "./views.ts";

const row = z.object({ asset: z.string(), part: z.enum(["unswept", "arriving"]), amount: z.string() });

/** What the platform has earned on deals and cannot withdraw yet. A wallet that a sweep is done with has none. */
export async function readRevenue(db: Database): Promise<Revenue> {
  const rows = await db.any(sql.type(row)`
    SELECT asset, 'unswept' AS part, sum(commission.balance_nano)::text AS amount FROM ton_wallets, LATERAL (
      SELECT asset, account_balances.balance_nano FROM account_balances
      WHERE account_id = (${tonAccounts.commission("")} || deal_id::text) COLLATE "C" OFFSET 0) commission
    WHERE address IN (${unsweptWallets()}) GROUP BY asset
    UNION ALL SELECT asset, 'arriving', sum(amount_nano)::text FROM ton_transfers
    WHERE purpose = 'sweep' AND account_id IS NULL AND arrival_tx_hash IS NULL AND status <> 'failed' GROUP BY asset`);
  const figure = (asset: string, part: string) =>
    rows.find((each) => each.asset === asset && each.part === part)?.amount ?? "0";
  const figures = (asset: string) => ({ unswept: figure(asset, "unswept"), arriving: figure(asset, "arriving") });
  return { TON: figures("TON"), USDT: figures("USDT") };
}
