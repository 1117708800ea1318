import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../db/pool.ts";

const POLL_MILLISECONDS = 200;

export const sweepProgress = z.object({
  pendingTransfers: z.int().min(0).describe("Sweeps, earlier ones too, that have yet to reach the treasury wallet"),
  pendingNano: z.bigint(),
  failedTransfers: z.int().min(0).describe("Sweeps that failed during this call. The next sweep tries again"),
  paused: z.boolean().describe("Payments are paused, so no pending transfer is signed"),
});
export type SweepProgress = z.infer<typeof sweepProgress>;

function readProgress(db: Queryable, since: Date): Promise<SweepProgress> {
  return db.one(sql.type(sweepProgress)`
    SELECT count(*) FILTER (WHERE status <> 'failed')::int AS pending_transfers,
      coalesce(sum(amount_nano) FILTER (WHERE status <> 'failed' AND asset = 'TON'), 0) AS pending_nano,
      count(*) FILTER (WHERE status = 'failed' AND status_changed_at >= ${since.toISOString()})::int AS failed_transfers,
      EXISTS (SELECT FROM payment_pauses WHERE ended_at IS NULL) AS paused
    FROM ton_transfers
    WHERE purpose = 'sweep' AND (status <> 'confirmed' OR (account_id IS NULL AND arrival_tx_hash IS NULL))`);
}

/** Waits until every sweep has arrived or failed, payments are paused, or the time is up. */
export async function awaitSweeps(db: Queryable, since: Date, waitSeconds: number): Promise<SweepProgress> {
  for (const endsAt = Date.now() + waitSeconds * 1000; ; await sleep(POLL_MILLISECONDS)) {
    const progress = await readProgress(db, since);
    if (progress.pendingTransfers === 0 || progress.paused || Date.now() >= endsAt) return progress;
  }
}
