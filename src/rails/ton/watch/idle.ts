import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../../db/pool.ts";
import { prepared } from "../../../db/prepared.ts";
import { listAccounts } from "./accounts.ts";
import { checkWallets, WALLETS_PER_CALL, type WatchDependencies } from "./watch-wallets.ts";

/** Whether anything waits for the next block: an open deal, a deposit's confirmations, or a message of ours. */
export function needsBlocks(db: Queryable): Promise<boolean> {
  return db.oneFirst(prepared(z.object({ isBusy: z.boolean() }))`
    SELECT (SELECT min(address) FROM ton_wallets WHERE active AND deal_id IS NOT NULL) IS NOT NULL
      OR (SELECT min(attend_at_seqno) FROM ton_wallets) IS NOT NULL
      OR (SELECT min(wallet_address) FROM ton_attempts WHERE status = 'open') IS NOT NULL
      OR (SELECT min(ask_at_seqno) FROM ton_attempts WHERE hop IS NOT NULL) IS NOT NULL AS is_busy`);
}

/**
 * Asks about the next accounts of an endless round of all of them, in one call. It finds what reached an ended deal's
 * wallet in blocks that were not read. Its place is stored, so that no restart keeps it from the last ones.
 */
export async function continueRound(deps: WatchDependencies): Promise<void> {
  const after = await deps.db.oneFirst(
    sql.type(z.object({ roundAfter: z.string() }))`SELECT round_after FROM ton_cursor`,
  );
  const accounts = await listAccounts(deps.db, { after, limit: WALLETS_PER_CALL + 1, activeOnly: false });
  const batch = accounts.slice(0, WALLETS_PER_CALL);
  await checkWallets(deps, batch);
  const next = accounts.length > batch.length ? (batch.at(-1)?.address ?? "") : "";
  if (next !== after) await deps.db.query(sql.unsafe`UPDATE ton_cursor SET round_after = ${next}`);
}
