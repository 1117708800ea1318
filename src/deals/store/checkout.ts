import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { listDeposits, readCursor, transfersOfDeals } from "../../rails/ton/index.ts";
import type { Checkout } from "../messages.ts";
import { checkoutOf } from "../rules/checkout.ts";
import { MAX_LISTED_DEPOSITS } from "../view.ts";
import { findDeal } from "./deals.ts";

/** What the payer is shown, all as of one moment. */
export function readCheckout(db: Database, dealId: string): Promise<Checkout | null> {
  return inSnapshot(db, async (tx) => {
    const deal = await findDeal(tx, dealId);
    if (!deal) return null;
    const uncounted = await tx.anyFirst(sql.type(z.object({ txHash: z.string() }))`
      SELECT data->>'txHash' AS tx_hash FROM deal_events WHERE deal_id = ${dealId} AND type = 'extraCoinsReceived'
      ORDER BY version LIMIT ${MAX_LISTED_DEPOSITS}`);
    return checkoutOf(deal, {
      deposits: await listDeposits(tx, [deal.walletAddress], MAX_LISTED_DEPOSITS),
      uncounted: new Set(uncounted),
      transfers: await transfersOfDeals(tx, [dealId]),
      headSeqno: (await readCursor(tx)).headSeqno,
    });
  });
}
