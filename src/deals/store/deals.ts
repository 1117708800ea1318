import { type FragmentSqlToken, sql } from "slonik";
import { toJson } from "../../common/json.ts";
import { jsonb } from "../../db/json.ts";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { prepared, preparedWrite } from "../../db/prepared.ts";
import { listDeposits, transfersOfDeals } from "../../rails/ton/index.ts";
import type { DealView } from "../messages.ts";
import type { DealEvent, Draft } from "../rules/draft.ts";
import { type Deal, dealRecord } from "../rules/model.ts";
import { MAX_LISTED_DEPOSITS, viewOf } from "../view.ts";

const dealColumns = sql.fragment`
  id, version, status, waiting_for, deadline, advertiser_id, owner_id, description, amount_nano, received_nano, terms,
  input_fingerprint, wallet_address, deposit_address, payout_address, payout_memo, refund_address, refund_memo,
  progress, deposit_tx_hash, funded_at, created_at, asset, metadata`;

/** The deals that the rest of a query on `deals`, from its WHERE on, picks. */
export function selectDeals(db: Queryable, clauses: FragmentSqlToken): Promise<readonly Deal[]> {
  return db.any(sql.type(dealRecord)`SELECT ${dealColumns} FROM deals ${clauses}`);
}

export function findDeal(db: Queryable, dealId: string): Promise<Deal | null> {
  return db.maybeOne(prepared(dealRecord)`SELECT ${dealColumns} FROM deals WHERE id = ${dealId}`);
}

export async function readViews(db: Queryable, deals: readonly Deal[]): Promise<DealView[]> {
  const wallets = deals.map(({ walletAddress }) => walletAddress);
  const deposits = Map.groupBy(await listDeposits(db, wallets, MAX_LISTED_DEPOSITS), (row) => row.walletAddress);
  const ids = deals.map(({ id }) => id);
  const transfers = Map.groupBy(await transfersOfDeals(db, ids), ({ dealId }) => dealId);
  return deals.map((deal) => viewOf(deal, deposits.get(deal.walletAddress) ?? [], transfers.get(deal.id) ?? []));
}

export async function saveDeal(tx: Transaction, deal: Deal, now: Date): Promise<void> {
  await tx.query(preparedWrite`
    INSERT INTO deals (${dealColumns}, updated_at)
    VALUES (${deal.id}, ${deal.version}, ${deal.status}, ${deal.waitingFor}, ${deal.deadline?.toISOString() ?? null},
      ${deal.advertiserId}, ${deal.ownerId}, ${deal.description}, ${deal.amountNano}, ${deal.receivedNano},
      ${jsonb(deal.terms)}, ${deal.inputFingerprint}, ${deal.walletAddress}, ${deal.depositAddress},
      ${deal.payoutAddress}, ${deal.payoutMemo}, ${deal.refundAddress}, ${deal.refundMemo},
      ${jsonb(deal.progress)}, ${deal.depositTxHash},
      ${deal.fundedAt?.toISOString() ?? null}, ${deal.createdAt.toISOString()}, ${deal.asset},
      ${deal.metadata && toJson(deal.metadata)}::jsonb, ${now.toISOString()})
    ON CONFLICT (id) DO UPDATE SET version = excluded.version, status = excluded.status,
      waiting_for = excluded.waiting_for, deadline = excluded.deadline, received_nano = excluded.received_nano,
      payout_address = excluded.payout_address, refund_address = excluded.refund_address,
      payout_memo = excluded.payout_memo, refund_memo = excluded.refund_memo,
      progress = excluded.progress, deposit_tx_hash = excluded.deposit_tx_hash, funded_at = excluded.funded_at,
      updated_at = excluded.updated_at`);
}

export async function insertEvents(tx: Transaction, dealId: string, events: DealEvent[], now: Date): Promise<void> {
  if (events.length === 0) return;
  await tx.query(preparedWrite`
    INSERT INTO deal_events (deal_id, occurred_at, version, type, status, actor_role, actor_id, reason, data)
    SELECT ${dealId}, ${now.toISOString()}, version, type, status, actor->>'role', actor->>'id', reason, data
    FROM jsonb_to_recordset(${jsonb(events)})
      AS (version integer, type text, status text, actor jsonb, reason text, data jsonb)`);
}

export async function insertSettlement(tx: Transaction, { deal, facts, settled }: Draft): Promise<void> {
  if (!settled) return;
  await tx.query(preparedWrite`
    INSERT INTO deal_settlements (deal_id, owner_share_bps, price_nano, payout_nano, commission_nano, refund_nano,
      withheld_nano, dust_nano, settled_at)
    VALUES (${deal.id}, ${settled.ownerShareBps}, ${deal.amountNano}, ${settled.payoutNano}, ${settled.commissionNano},
      ${settled.refundNano}, ${settled.payoutFeeNano + settled.refundFeeNano}, ${settled.dustNano},
      ${facts.now.toISOString()})`);
}
