import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { optional, userIdInput } from "../../common/input.ts";
import { metadataFilter } from "../../common/metadata.ts";
import { dealAssets } from "../../common/money/assets.ts";
import { type Page, pageInput, toPage } from "../../common/paging.ts";
import { isInOrder, periodFields } from "../../common/period.ts";
import { jsonb } from "../../db/json.ts";
import type { Database } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { type DealView, dealStatus, dealWait } from "../messages.ts";
import { findDeal, readViews, selectDeals } from "./deals.ts";

export const dealQuery = pageInput
  .extend({
    status: optional(dealStatus),
    waitingFor: optional(dealWait),
    // No id has a space, so one stands for a + that was not escaped.
    party: optional(
      z.preprocess((id) => (typeof id === "string" ? id.replaceAll(" ", "+") : id), userIdInput),
    ).describe("The advertiser's or the owner's id"),
    hasFailedTransfer: optional(z.stringbool()).describe("A payout, refund or return waits for retryTransfer"),
    lacksAddress: optional(z.stringbool()).describe("A payout, refund or return waits for an address"),
    asset: optional(z.enum(dealAssets)).describe("Only deals that are priced in this asset"),
    metadata: metadataFilter.describe('JSON that the metadata must contain, such as {"orderId":"1042"}'),
    from: periodFields.from.describe("Opened at or after this time. A date means the start of that day in UTC"),
    to: periodFields.to.describe("Opened before this time. A date means the start of that day in UTC"),
  })
  .check(isInOrder);
export type DealQuery = z.output<typeof dealQuery>;

function noSuchDeal(dealId: string): HoldfastError {
  return new HoldfastError("NOT_FOUND", `There is no deal ${dealId}.`);
}

export async function assertDealExists(db: Database, dealId: string): Promise<void> {
  if (!(await db.exists(sql.unsafe`SELECT 1 FROM deals WHERE id = ${dealId}`))) throw noSuchDeal(dealId);
}

/** A view is made from three tables, which must all show the same moment. */
export function readDeal(db: Database, dealId: string): Promise<DealView> {
  return inSnapshot(db, async (tx) => {
    const deal = await findDeal(tx, dealId);
    const [view] = deal ? await readViews(tx, [deal]) : [];
    if (!view) throw noSuchDeal(dealId);
    return view;
  });
}

function conditionsOf(query: DealQuery) {
  const { cursor, status, waitingFor, party, hasFailedTransfer, lacksAddress, asset, metadata, from, to } = query;
  const unaddressed = sql.fragment`EXISTS (
    SELECT FROM ton_transfers transfer
    WHERE transfer.deal_id = deals.id AND transfer.status <> 'confirmed' AND transfer.destination IS NULL)`;
  const failed = sql.fragment`EXISTS (
    SELECT FROM ton_transfers transfer
    WHERE transfer.deal_id = deals.id AND transfer.status = 'failed' AND transfer.account_id IS NOT NULL)`;
  return [
    sql.fragment`true`,
    cursor !== undefined && sql.fragment`position < ${cursor}`,
    status && sql.fragment`status = ${status}`,
    waitingFor && sql.fragment`waiting_for = ${waitingFor}`,
    party && sql.fragment`(advertiser_id = ${party} OR owner_id = ${party})`,
    asset && sql.fragment`asset = ${asset}`,
    metadata && Object.keys(metadata).length > 0 && sql.fragment`metadata @> ${jsonb(metadata)}`,
    from && sql.fragment`created_at >= ${from.toISOString()}`,
    to && sql.fragment`created_at < ${to.toISOString()}`,
    hasFailedTransfer !== undefined && (hasFailedTransfer ? failed : sql.fragment`NOT ${failed}`),
    lacksAddress !== undefined && (lacksAddress ? unaddressed : sql.fragment`NOT ${unaddressed}`),
  ].filter((condition) => typeof condition === "object");
}

/** Newest first. */
export function listDeals(db: Database, query: DealQuery): Promise<Page<DealView>> {
  return inSnapshot(db, async (tx) => {
    const rows = await tx.any(sql.type(z.object({ id: z.string(), position: z.bigint() }))`
      SELECT id, position FROM deals WHERE ${sql.join(conditionsOf(query), sql.fragment` AND `)}
      ORDER BY position DESC LIMIT ${query.limit + 1}`);
    const { items, nextCursor } = toPage(rows, query.limit, ({ position }) => position);
    const ids = items.map(({ id }) => id);
    const deals = await selectDeals(tx, sql.fragment`WHERE id = ANY(${sql.array(ids, "uuid")}) ORDER BY position DESC`);
    return { items: await readViews(tx, deals), nextCursor };
  });
}
