import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { sum } from "../../../common/money/amounts.ts";
import type { DealAsset } from "../../../common/money/assets.ts";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { inSnapshot } from "../../../db/snapshot.ts";
import { selectDeals } from "../../../deals/index.ts";
import { type Deal, hasEnded, isInEscrow, paidSoFar } from "../../../deals/rules/index.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";
import { dealBalance } from "../../../treasury/wallet-shares.ts";
import { type Check, type CheckContext, inBatches } from "../check.ts";
import { isOneOf, walletsIn } from "../incremental/scope.ts";

const DEALS_PER_BATCH = 500;

/** What the settlement, the transfers and the ledger each say of one deal. */
const recordsRow = z.object({
  id: z.string(),
  escrowNano: z.bigint(),
  unappliedNano: z.bigint(),
  /** In the asset that the deal is not priced in. */
  otherUnappliedNano: z.bigint(),
  otherOpenReturnsNano: z.bigint(),
  settlements: z.bigint(),
  settledNano: z.bigint(),
  payoutNano: z.bigint(),
  refundNano: z.bigint(),
  commissionNano: z.bigint(),
  payoutSentNano: z.bigint(),
  refundSentNano: z.bigint(),
  withheldNano: z.bigint(),
  withheldSentNano: z.bigint(),
  openPayoutNano: z.bigint(),
  openRefundNano: z.bigint(),
  openReturnsNano: z.bigint(),
  commissionBookedNano: z.bigint(),
});
type Records = z.infer<typeof recordsRow>;

function readRecords(tx: Transaction, dealIds: string[]) {
  const open = (purpose: string, asset = sql.fragment`deal.asset`) => sql.fragment`
    coalesce(sum(amount_nano + withheld_nano) 
      FILTER (WHERE purpose = ${purpose} AND status <> 'confirmed' AND ton_transfers.asset = ${asset}), 0)`;
  const [id, own] = [sql.fragment`deal.id`, sql.fragment`deal.asset`];
  const other = sql.fragment`CASE deal.asset WHEN 'TON' THEN 'USDT' ELSE 'TON' END`;
  return tx.any(sql.type(recordsRow)`
    SELECT deal.id, settlement.*, transfers.*, ledger.*,
      ${dealBalance(tonAccounts.escrow, id, own)} AS escrow_nano,
      ${dealBalance(tonAccounts.unapplied, id, own)} AS unapplied_nano,
      ${dealBalance(tonAccounts.unapplied, id, other)} AS other_unapplied_nano
    FROM (SELECT id, asset FROM deals WHERE id = ANY (ARRAY(SELECT unnest(${sql.array(dealIds, "uuid")})))) deal, LATERAL (
      SELECT count(*) AS settlements, coalesce(sum(payout_nano), 0) AS payout_nano,
        coalesce(sum(refund_nano), 0) AS refund_nano, coalesce(sum(commission_nano), 0) AS commission_nano,
        coalesce(sum(withheld_nano), 0) AS withheld_nano,
        coalesce(sum(payout_nano + commission_nano + refund_nano + withheld_nano + dust_nano), 0) AS settled_nano
      FROM deal_settlements WHERE deal_id = deal.id
    ) settlement, LATERAL (
      SELECT coalesce(sum(amount_nano + repriced_nano) FILTER (WHERE purpose = 'payout'), 0) AS payout_sent_nano,
        coalesce(sum(amount_nano + repriced_nano) FILTER (WHERE purpose = 'refund'), 0) AS refund_sent_nano,
        coalesce(sum(withheld_nano - repriced_nano) FILTER (WHERE purpose IN ('payout', 'refund')), 0)
          AS withheld_sent_nano,
        ${open("payout")} AS open_payout_nano, ${open("refund")} AS open_refund_nano,
        ${open("return")} AS open_returns_nano, ${open("return", other)} AS other_open_returns_nano
      FROM ton_transfers WHERE deal_id = deal.id
    ) transfers, LATERAL (
      SELECT coalesce(sum(entry.amount_nano), 0) AS commission_booked_nano
      FROM ledger_transfers release, LATERAL (
        SELECT sum(amount_nano) AS amount_nano FROM ledger_postings
        WHERE transfer_id = release.id AND created_at = release.created_at AND type = 'PLATFORM_COMMISSION'
      ) entry
      WHERE release.deal_id = deal.id AND release.type = 'ESCROW_RELEASE'
    ) ledger`);
}

function expectedEscrow(deal: Deal, records: Records): bigint {
  if (isInEscrow(deal)) return deal.amountNano;
  if (deal.status !== "SETTLING") return 0n;
  return deal.progress.settlement?.posted ? records.openRefundNano : deal.amountNano;
}

function checkDeal(deal: Deal, records: Records, found: CheckContext["found"]): void {
  const showIn = (asset: DealAsset) => (amount: bigint) => formatAmount(amount, asset);
  const compare = (rule: string, what: string, expected: bigint, actual: bigint, show = showIn(deal.asset)) => {
    if (expected === actual) return;
    const message = `Deal ${deal.id} is ${deal.status}: ${what} should be ${show(expected)}, not ${show(actual)}.`;
    found({ rule, subject: { type: "deal", id: deal.id }, message, expected, actual, pauses: true });
  };
  const { progress, status } = deal;
  compare("escrow", "its escrow", expectedEscrow(deal, records), records.escrowNano);

  // Stray coins wait in UNAPPLIED too, so it may hold more than is owed.
  const owedBackIn = (asset: DealAsset) =>
    sum(progress.owedBack.filter((payment) => payment.asset === asset).map(({ amountNano }) => amountNano));
  const owedNano = paidSoFar(deal) + owedBackIn(deal.asset) + progress.owedDustNano + records.openReturnsNano;
  if (records.unappliedNano < owedNano) compare("unapplied", "its unapplied coins", owedNano, records.unappliedNano);
  const other = deal.asset === "TON" ? "USDT" : "TON";
  const otherOwedNano = owedBackIn(other) + records.otherOpenReturnsNano;
  if (records.otherUnappliedNano < otherOwedNano) {
    compare("unapplied", `its unapplied ${other}`, otherOwedNano, records.otherUnappliedNano, showIn(other));
  }

  const isSettled = status === "SETTLING" || (hasEnded(deal) && status !== "CANCELLED" && status !== "EXPIRED");
  compare("settlements", "its number of settlements", isSettled ? 1n : 0n, records.settlements, String);
  if (records.settlements > 0n) compare("shares", "the sum of its shares", deal.amountNano, records.settledNano);

  const onceDue = (shareNano: bigint) => (progress.settlement?.posted ? shareNano : 0n);
  compare("payout", "its payout", onceDue(records.payoutNano), records.payoutSentNano);
  compare("refund", "its refund", onceDue(records.refundNano), records.refundSentNano);
  compare("withheld", "the fees withheld", onceDue(records.withheldNano), records.withheldSentNano);
  compare("commission", "its commission", onceDue(records.commissionNano), records.commissionBookedNano);
  if (hasEnded(deal)) compare("unpaid", "what is unpaid", 0n, records.openPayoutNano + records.openRefundNano);
}

type Recorded = { deal: Deal; records: Records };

async function readDeals(tx: Transaction, clauses: FragmentSqlToken): Promise<Recorded[]> {
  const deals = await selectDeals(tx, clauses);
  const ids = deals.map(({ id }) => id);
  const recordsById = Map.groupBy(await readRecords(tx, ids), ({ id }) => id);
  return deals.flatMap((deal) => recordsById.get(deal.id)?.map((records) => ({ deal, records })) ?? []);
}

async function* dealsToCheck(tx: Transaction, { signal, scope }: CheckContext): AsyncGenerator<Recorded> {
  if (!scope) {
    return yield* inBatches<Recorded>(signal, (last) => {
      const after = last ? sql.fragment`id > ${last.deal.id}` : sql.fragment`true`;
      return readDeals(tx, sql.fragment`WHERE ${after} ORDER BY id LIMIT ${DEALS_PER_BATCH}`);
    });
  }
  for await (const addresses of walletsIn({ db: tx, signal }, scope)) {
    yield* await readDeals(tx, sql.fragment`WHERE ${isOneOf(sql.fragment`wallet_address`, addresses)}`);
  }
}

export const dealsCheck: Check = {
  name: "deals",
  run: (context) =>
    inSnapshot(context.db, async (tx) => {
      for await (const { deal, records } of dealsToCheck(tx, context)) checkDeal(deal, records, context.found);
    }),
};
