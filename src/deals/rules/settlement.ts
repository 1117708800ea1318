import { entriesIn } from "../../ledger/operations.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { forwardingFee, isGasHeldUp, type Transfer } from "../../rails/ton/rules/index.ts";
import type { DealEventType } from "../../runtime/controls/actor.ts";
import { type Cause, type Draft, enter, post, send } from "./draft.ts";
import { isCustomerTransfer } from "./model.ts";
import { payoutRoute, refundRoute, reroute } from "./routes.ts";
import { divide } from "./shares.ts";

export const RELEASE_BPS = 10_000;
export const REFUND_BPS = 0;

/** Fixes who gets what. A freeze can delay the entries and transfers that follow, but cannot change this. */
export function settle(draft: Draft, ownerShareBps: number, event: DealEventType, cause?: Cause): void {
  const { deal } = draft;
  const forwarding = { payoutNano: forwardingFee(payoutRoute(deal)), refundNano: forwardingFee(refundRoute(deal)) };
  deal.progress.settlement = { ownerShareBps, forwarding, posted: false };
  draft.settled = { ownerShareBps, ...divide(deal.amountNano, ownerShareBps, deal.terms, forwarding) };
  enter(draft, "SETTLING", event, { ...(cause && { cause }), data: draft.settled });
}

export function postSettlement(draft: Draft): void {
  const { deal, facts } = draft;
  const { settlement } = deal.progress;
  if (!settlement || settlement.posted) return;

  const shares = divide(deal.amountNano, settlement.ownerShareBps, deal.terms, settlement.forwarding);
  const { debit, credit } = entriesIn(deal.asset);
  const escrow = tonAccounts.escrow(deal.id);
  const ownerPending = tonAccounts.ownerPending(deal.ownerId);
  const ownerNano = shares.payoutNano + shares.payoutFeeNano;
  // A refund stays in escrow, on hold, until the chain shows that it left.
  const entries = [
    ...debit(escrow, shares.commissionNano + ownerNano + shares.dustNano),
    ...credit(tonAccounts.commission(deal.id), shares.commissionNano, { type: "PLATFORM_COMMISSION" }),
    ...credit(ownerPending, ownerNano, { type: "OWNER_PAYOUT" }),
    ...credit(tonAccounts.treasury, shares.dustNano, { type: "DUST" }),
  ];
  if (facts.frozen.has(escrow) || entries.some(({ account }) => facts.frozen.has(account))) return;

  settlement.posted = true;
  post(draft, "release", { type: "ESCROW_RELEASE", description: "Release from escrow", entries });
  if (shares.payoutNano > 0n) {
    send(draft, "payout", {
      purpose: "payout",
      accountId: ownerPending,
      asset: deal.asset,
      ...payoutRoute(deal),
      amountNano: shares.payoutNano,
      withheldNano: shares.payoutFeeNano,
    });
  }
  if (shares.refundNano > 0n) {
    send(draft, "refund", {
      purpose: "refund",
      accountId: escrow,
      asset: deal.asset,
      ...refundRoute(deal),
      amountNano: shares.refundNano,
      withheldNano: shares.refundFeeNano,
    });
  }
  // An address may have changed while a freeze held the settlement up.
  draft.transfers = draft.transfers.map((transfer) =>
    isCustomerTransfer(transfer) && transfer.purpose !== "return" ? reroute(draft, transfer, transfer) : transfer,
  );
}

/** Anyone can cause a return of USDT that cannot leave, so such a one does not keep the deal from ending. */
function isStuckReturn({ purpose, asset, status, destination, lacksGas }: Transfer, all: readonly Transfer[]): boolean {
  if (purpose !== "return" || asset === "TON") return false;
  return status === "failed" || destination === null || (lacksGas && all.some(isGasHeldUp));
}

export function finishSettlement(draft: Draft): void {
  const { deal, transfers } = draft;
  const { settlement } = deal.progress;
  if (deal.status !== "SETTLING" || !settlement?.posted) return;
  const unpaid = transfers.filter((transfer) => isCustomerTransfer(transfer) && transfer.status !== "confirmed");
  if (!unpaid.every((transfer) => isStuckReturn(transfer, transfers))) return;

  if (settlement.ownerShareBps === RELEASE_BPS) enter(draft, "COMPLETED_RELEASED", "released");
  else if (settlement.ownerShareBps === REFUND_BPS) enter(draft, "REFUNDED", "refunded");
  else enter(draft, "PARTIALLY_REFUNDED", "split");
}
