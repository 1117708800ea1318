import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { DealAsset } from "../common/money/assets.ts";
import type { Queryable } from "../db/pool.ts";
import { usdtDebited } from "../treasury/wallet-shares.ts";

/** SQL for a sum that triggers keep up. The view `counted_totals` says what each stands for. */
export function runningTotal(
  figure: "wallets" | "changes" | "moved" | "gas" | "payments" | "volume" | "revenue",
  asset: DealAsset | "UGX",
  of?: FragmentSqlToken,
): FragmentSqlToken {
  const prefix = `${figure}:${asset}`;
  const name = of ? sql.fragment`${`${prefix}:`}::text || ${of}` : sql.fragment`${prefix}::text`;
  return sql.fragment`(SELECT coalesce(sum(amount), 0) FROM running_totals WHERE name = (${name}) COLLATE "C")`;
}

/** Adds up every total's rows again, which reads all history. */
export async function recountTotals(db: Queryable): Promise<void> {
  await db.query(sql.unsafe`SELECT recount_totals()`);
}

/**
 * The coins in our wallets or between two of them, by the chain's transactions alone. Deposits that await their
 * confirmations are not in the ledger yet, so they are counted apart.
 */
export function readCoins(db: Queryable, asset: DealAsset) {
  const [transactions, leaving] =
    asset === "TON"
      ? [sql.fragment`ton_transactions`, sql.fragment`0`]
      : [sql.fragment`jetton_transactions`, usdtDebited];
  return db.one(sql.type(z.object({ onChain: z.string(), unconfirmed: z.string() }))`
    SELECT (${runningTotal("wallets", asset)} + arriving + leaving - early - unconfirmed)::text AS on_chain,
      unconfirmed::text
    FROM
      (SELECT coalesce(sum(amount_nano), 0) AS unconfirmed FROM ${transactions} WHERE NOT booked) deposits,
      (SELECT coalesce(sum(amount_nano), 0) AS arriving FROM ton_transfers
       WHERE account_id IS NULL AND arrival_tx_hash IS NULL AND status = 'confirmed' AND asset = ${asset}) sent,
      (SELECT coalesce(sum(amount_nano) FILTER (WHERE arrival_tx_hash IS NOT NULL), 0) AS early,
         coalesce(sum(${leaving}), 0) AS leaving
       FROM ton_transfers transfer WHERE status <> 'confirmed' AND asset = ${asset}) unconfirmed_transfers`);
}
