import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { DealAsset } from "../../../common/money/assets.ts";
import type { Queryable } from "../../../db/pool.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";

/** The coins that the ledger says are in our wallets or between two of them: all that came in, less gas. */
export function coinsByLedger(db: Queryable, asset: DealAsset = "TON"): Promise<bigint> {
  return db.oneFirst(sql.type(z.object({ coins: z.bigint() }))`
    SELECT -coalesce(sum(balance_nano), 0) AS coins FROM account_balances
    WHERE asset = ${asset} AND account_id IN (${tonAccounts.external}, ${tonAccounts.networkFees})`);
}

/**
 * SQL for what a row of `ton_wallets`, called `wallet`, holds in an asset that is not the platform's: the escrow,
 * unapplied coins, the owner's share until it is paid, and deposits that await confirmations. A refund or return that
 * is not paid, a failed one too, is still in the first two.
 */
export function sharesOfCustomers(asset: DealAsset): FragmentSqlToken {
  const balanceOf = (accountOf: (dealId: string) => string) => sql.fragment`coalesce((
    SELECT balance_nano FROM account_balances
    WHERE account_id = (${accountOf("")} || wallet.deal_id::text) COLLATE "C" AND asset = ${asset}), 0)`;
  const transactions = asset === "TON" ? sql.fragment`ton_transactions` : sql.fragment`jetton_transactions`;
  return sql.fragment`(
    ${balanceOf(tonAccounts.escrow)}::numeric + ${balanceOf(tonAccounts.unapplied)}
    + (SELECT coalesce(sum(amount_nano + withheld_nano), 0) FROM ton_transfers
       WHERE deal_id = wallet.deal_id AND purpose = 'payout' AND status <> 'confirmed' AND asset = ${asset})
    + (SELECT coalesce(sum(amount_nano), 0) FROM ${transactions} WHERE wallet_address = wallet.address AND NOT booked))`;
}
