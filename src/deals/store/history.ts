import { sql } from "slonik";
import { z } from "zod";
import { type Page, type PageRequest, toPage } from "../../common/paging.ts";
import type { Database } from "../../db/pool.ts";
import { type DealEventView, dealEventView } from "../messages.ts";
import { assertDealExists } from "./listing.ts";

const eventRow = dealEventView.extend({ timestamp: z.date().transform((date) => date.toISOString()) });

/** Oldest first. */
export async function listDealEvents(
  db: Database,
  dealId: string,
  { limit, cursor = 0n }: PageRequest,
): Promise<Page<DealEventView>> {
  const rows = await db.any(sql.type(eventRow)`
    SELECT version, type, status, jsonb_build_object('role', actor_role, 'id', actor_id) AS actor, reason, data,
      occurred_at AS timestamp
    FROM deal_events WHERE deal_id = ${dealId} AND version > ${cursor}::bigint ORDER BY version LIMIT ${limit + 1}`);
  if (rows.length === 0) await assertDealExists(db, dealId);
  return toPage(rows, limit, ({ version }) => String(version));
}
