import { sql } from "slonik";
import { z } from "zod";
import type { DealAsset } from "../../common/money/assets.ts";
import type { Database, Queryable } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { readUsdt } from "../../rails/ton/index.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import { usdtDebited } from "../../treasury/wallet-shares.ts";
import type { Sample } from "../metrics/gauges.ts";
import { readStoredSamples } from "../metrics/stored.ts";
import { readAttention } from "./attention.ts";
import type { Overview } from "./views.ts";

/**
 * The coins in our wallets or between two of them, by the chain's transactions alone. Deposits that await their
 * confirmations are not in the ledger yet, so they are counted apart.
 */
function readCoins(db: Queryable, asset: DealAsset) {
  const [wallets, transactions, leaving] =
    asset === "TON"
      ? [sql.fragment`ton_wallets`, sql.fragment`ton_transactions`, sql.fragment`0`]
      : [sql.fragment`jetton_wallets`, sql.fragment`jetton_transactions`, usdtDebited];
  return db.one(sql.type(z.object({ onChain: z.string(), unconfirmed: z.string() }))`
    SELECT (stored + arriving + leaving - early - unconfirmed)::text AS on_chain, unconfirmed::text FROM
      (SELECT coalesce(sum(balance_nano), 0) AS stored FROM ${wallets}) wallets,
      (SELECT coalesce(sum(amount_nano), 0) AS unconfirmed FROM ${transactions} WHERE NOT booked) deposits,
      (SELECT coalesce(sum(amount_nano), 0) AS arriving FROM ton_transfers
       WHERE account_id IS NULL AND arrival_tx_hash IS NULL AND status = 'confirmed' AND asset = ${asset}) sent,
      (SELECT coalesce(sum(amount_nano) FILTER (WHERE arrival_tx_hash IS NOT NULL), 0) AS early,
         coalesce(sum(${leaving}), 0) AS leaving
       FROM ton_transfers transfer WHERE status <> 'confirmed' AND asset = ${asset}) unconfirmed_transfers`);
}

/** All figures are of one moment, so that the ledger and the wallets can be compared. */
export function readOverview(db: Database, usesTon: boolean, workers: number | null): Promise<Overview> {
  return inSnapshot(db, async (tx) => {
    const samples = await readStoredSamples(tx, usesTon);
    const gauge = (wanted: Sample[0], asset?: string) =>
      samples.find(([name, , labels]) => name === wanted && labels?.asset === asset)?.[1] ?? 0;
    const funds = (asset: string) => ({
      held: `${gauge("funds_held", asset)}`,
      platform: `${gauge("platform_funds", asset)}`,
    });
    return {
      ton: usesTon ? { ...funds("TON"), ...(await readCoins(tx, "TON")) } : null,
      ...((await readUsdt(tx)) && { usdt: { ...funds("USDT"), ...(await readCoins(tx, "USDT")) } }),
      ugx: funds("UGX"),
      health: {
        workers,
        watcherLagSeconds: usesTon ? Number(gauge("watcher_lag_seconds")) : null,
        wakeupLagSeconds: Number(gauge("wakeup_oldest_due_seconds")),
        isRecovering: await isRecovering(tx),
      },
      attention: await readAttention(tx),
    };
  });
}
