import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { DealAsset } from "../../common/money/assets.ts";
import type { Transaction } from "../../db/pool.ts";
import { sharesOfCustomers } from "../../rails/ton/index.ts";
import { usdtDebited, usdtLeavingForCustomers } from "../../treasury/wallet-shares.ts";
import { runningTotal } from "../totals.ts";
import { isOneOf } from "./incremental/scope.ts";

const WALLETS_PER_BATCH = 500;

const figuresRow = z.object({
  address: z.string(),
  flatFeeNano: z.bigint(),
  balanceNano: z.bigint(),
  changesNano: z.bigint(),
  movedNano: z.bigint(),
  gasNano: z.bigint(),
  unbookedNano: z.bigint(),
  /** What it must hold for its customers. */
  customersNano: z.bigint(),
  /** Our own sweeps and top-ups that have left another wallet for this one and not arrived. */
  arrivingNano: z.bigint(),
  /** Those from this wallet whose arrival is stored, but not yet their departure. */
  earlyNano: z.bigint(),
  /** What has left this wallet for a transfer that is not confirmed yet. */
  leavingNano: z.bigint(),
  promisedNano: z.bigint(),
});
export type WalletFigures = z.infer<typeof figuresRow>;

const moved = sql.fragment`coalesce(sum(CASE direction WHEN 'IN' THEN amount_nano ELSE -amount_nano END), 0)`;

/** Where each asset's figures come from. USDT pays no gas, and a transfer of TON is confirmed as it leaves. */
const sources: Record<
  DealAsset,
  Record<"wallets" | "customers" | "transactions" | "sums" | "leaving", FragmentSqlToken>
> = {
  TON: {
    wallets: sql.fragment`ton_wallets`,
    customers: sharesOfCustomers("TON"),
    transactions: sql.fragment`ton_transactions`,
    sums: sql.fragment`coalesce(sum(balance_change_nano), 0) AS changes, coalesce(sum(fees_nano), 0) AS gas`,
    leaving: sql.fragment`0`,
  },
  USDT: {
    wallets: sql.fragment`(
      SELECT owner.address, deal_id, jettons.flat_fee_nano, jettons.balance_nano
      FROM jetton_wallets jettons JOIN ton_wallets owner ON owner.address = owner_address) owners`,
    customers: sql.fragment`${sharesOfCustomers("USDT")} - ${usdtLeavingForCustomers}`,
    transactions: sql.fragment`jetton_transactions`,
    sums: sql.fragment`${moved} AS changes, 0::bigint AS gas`,
    leaving: usdtDebited,
  },
};

/** With `byTotals`, a wallet of the platform's has its running totals read in place of its transactions. */
function selectFigures(tx: Transaction, asset: DealAsset, clauses: FragmentSqlToken, byTotals: boolean) {
  const { wallets, customers, transactions, sums, leaving } = sources[asset];
  const hasTotals = byTotals ? sql.fragment`wallet.deal_id IS NULL` : sql.fragment`false`;
  const figure = (name: "changes" | "moved" | "gas") => sql.fragment`
    CASE WHEN ${hasTotals} THEN ${runningTotal(name, asset, sql.fragment`wallet.address`)}
      ELSE ${sql.identifier(["stored", name])} END`;
  return tx.any(sql.type(figuresRow)`
    SELECT address, flat_fee_nano, balance_nano, ${customers} AS customers_nano, incoming.*, outgoing.*,
      ${figure("changes")} AS changes_nano, ${figure("moved")} AS moved_nano, ${figure("gas")} AS gas_nano,
      (SELECT coalesce(sum(amount_nano), 0) FROM ${transactions} WHERE wallet_address = wallet.address AND NOT booked)
        AS unbooked_nano
    FROM (SELECT * FROM ${wallets} ${clauses}) wallet, LATERAL (
      SELECT ${moved} AS moved, ${sums} FROM ${transactions} WHERE wallet_address = wallet.address AND NOT (${hasTotals})
    ) stored, LATERAL (
      SELECT coalesce(sum(amount_nano) FILTER (WHERE status = 'confirmed'), 0) AS arriving_nano,
        coalesce(sum(amount_nano) FILTER (WHERE status <> 'failed'), 0) AS promised_nano
      FROM ton_transfers
      WHERE destination = wallet.address AND account_id IS NULL AND arrival_tx_hash IS NULL AND asset = ${asset}
    ) incoming, LATERAL (
      SELECT coalesce(sum(amount_nano) FILTER (WHERE arrival_tx_hash IS NOT NULL), 0) AS early_nano,
        coalesce(sum(${leaving}), 0) AS leaving_nano
      FROM ton_transfers transfer WHERE wallet_address = wallet.address AND status <> 'confirmed' AND asset = ${asset}
    ) outgoing
    ORDER BY address`);
}

/** What the database says of the next wallets in one asset, in address order. */
export function walletFiguresAfter(tx: Transaction, asset: DealAsset, after = ""): Promise<readonly WalletFigures[]> {
  return selectFigures(
    tx,
    asset,
    sql.fragment`WHERE address > ${after} ORDER BY address LIMIT ${WALLETS_PER_BATCH}`,
    false,
  );
}

/** The same of these wallets, at a cost that does not grow with the treasury's history. */
export function walletFiguresOf(
  tx: Transaction,
  asset: DealAsset,
  addresses: readonly string[],
): Promise<readonly WalletFigures[]> {
  return selectFigures(tx, asset, sql.fragment`WHERE ${isOneOf(sql.fragment`address`, addresses)}`, true);
}
