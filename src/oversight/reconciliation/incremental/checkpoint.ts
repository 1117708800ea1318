import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../../db/pool.ts";
import { catchUpFeed } from "../../../ledger/api/index.ts";
import { isRecovering } from "../../../runtime/restore/restore.ts";
import type { ReportKind } from "../reports.ts";
import { slotsBetween } from "./rotation.ts";
import type { Scope } from "./scope.ts";

const startRow = z.object({
  turn: z.bigint(),
  now: z.date(),
  verifiedAt: z.date().nullable(),
  feedPosition: z.bigint(),
  sealedPosition: z.bigint(),
  sealedNow: z.bigint(),
  restoredTo: z.date().nullable(),
  isRestored: z.boolean(),
});

/** What a run has to check, with no scope for everything, and what it calls if it found nothing. */
export type Plan = { scope: Scope | undefined; storeCheckpoint(): Promise<void> };

/** Notes how far the books have got before anything is checked, so that whatever commits later is left to the next run. */
export async function planRun(db: Database, wanted: ReportKind): Promise<Plan> {
  const feedNow = await catchUpFeed(db);
  const start = await db.transaction(async (tx) => {
    const row = await tx.one(sql.type(startRow)`
      UPDATE reconciliation_checkpoint checkpoint SET turn = turn + 1 FROM restore_mark mark
      RETURNING turn, now() AS now, verified_at, feed_position, sealed_position, mark.restored_to,
        mark.restored_to IS DISTINCT FROM checkpoint.restored_to AS is_restored,
        (SELECT coalesce(max(position), 0) FROM ledger_seals) AS sealed_now`);
    await tx.query(sql.unsafe`UPDATE changed_wallets SET is_taken = true WHERE NOT is_taken`);
    return row;
  });
  const recovering = await isRecovering(db);
  const since = wanted === "incremental" && !recovering && !start.isRestored ? start.verifiedAt : null;
  const slots = since && slotsBetween(since, start.now);

  const storeCheckpoint = () =>
    db.transaction(async (tx) => {
      const { rowCount } = await tx.query(sql.unsafe`
        UPDATE reconciliation_checkpoint SET verified_at = ${recovering ? null : start.now.toISOString()},
          feed_position = ${feedNow}, sealed_position = ${start.sealedNow},
          restored_to = ${start.restoredTo?.toISOString() ?? null}
        WHERE turn = ${start.turn}`);
      if (rowCount > 0) await tx.query(sql.unsafe`DELETE FROM changed_wallets WHERE is_taken`);
    });
  const feed = { after: start.feedPosition, upTo: feedNow };
  return { scope: slots ? { slots, feed, sealedPosition: start.sealedPosition } : undefined, storeCheckpoint };
}

/** Every run is then full until one is clean, so a finding stays in the reports for as long as its cause does. */
export function dropCheckpoint(db: Database): Promise<void> {
  return db.transaction(async (tx) => {
    await tx.query(sql.unsafe`UPDATE reconciliation_checkpoint SET turn = turn + 1, verified_at = NULL`);
    await tx.query(sql.unsafe`DELETE FROM changed_wallets`);
  });
}
