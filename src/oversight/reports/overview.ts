import type { Database } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { readUsdt } from "../../rails/ton/index.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import type { Sample } from "../metrics/gauges.ts";
import { readStoredSamples } from "../metrics/stored.ts";
import { readCoins } from "../totals.ts";
import { readAttention } from "./attention.ts";
import type { Overview } from "./views.ts";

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
