import { entriesIn } from "../../ledger/operations.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { forwardingFee } from "../../rails/ton/rules/index.ts";
import { type Cause, type Decision, enter, post, send } from "./draft.ts";
import { isCustomerTransfer } from "./model.ts";
import { payoutRoute, refundRoute, reroute } from "./routes.ts";
import { divide } from "./shares.ts";

const { debit, credit } = entriesIn("TON");

export const RELEASE_BPS = 10_000;
export const REFUND_BPS = 0;

/** Fixes who gets what. A freeze can delay the entries and transfers that follow, but cannot change this. */
export function settle(decision: Decision, ownerShareBps: number, event: string, cause?: Cause): void {
  const { deal } = decision;
  const forwarding = { payoutNano: forwardingFee(payoutRoute(deal)), refundNano: forwardingFee(refundRoute(deal)) };
  deal.progress.settlement = { ownerShareBps, forwarding, posted: false };
  decision.settled = { ownerShareBps, ...divide(deal.amountNano, ownerShareBps, deal.terms, forwarding) };
  enter(decision, "SETTLING", event, { ...(cause && { cause }), data: decision.settled });
}

export function postSettlement(decision: Decision): void {
  const { deal, facts } = decision;
  const { settlement } = deal.progress;
  if (!settlement || settlement.posted) return;

  const shares = divide(deal.amountNano, settlement.ownerShareBps, deal.terms, settlement.forwarding);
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
  post(decision, "release", { type: "ESCROW_RELEASE", description: "Release from escrow", entries });
  if (shares.payoutNano > 0n) {
    send(decision, "payout", {
      purpose: "payout",
      accountId: ownerPending,
      ...payoutRoute(deal),
      amountNano: shares.payoutNano,
      withheldNano: shares.payoutFeeNano,
    });
  }
  if (shares.refundNano > 0n) {
    send(decision, "refund", {
      purpose: "refund",
      accountId: escrow,
      ...refundRoute(deal),
      amountNano: shares.refundNano,
      withheldNano: shares.refundFeeNano,
    });
  }
  // An address may have changed while a freeze held the settlement up.
  decision.transfers = decision.transfers.map((transfer) =>
    transfer.purpose === "payout" || transfer.purpose === "refund" ? reroute(deal, transfer, transfer) : transfer,
  );
}

export function finishSettlement(decision: Decision): void {
  const { deal, transfers } = decision;
  const { settlement } = deal.progress;
  if (deal.status !== "SETTLING" || !settlement?.posted) return;
  if (transfers.some((transfer) => isCustomerTransfer(transfer) && transfer.status !== "confirmed")) return;

  if (settlement.ownerShareBps === RELEASE_BPS) enter(decision, "COMPLETED_RELEASED", "released");
  else if (settlement.ownerShareBps === REFUND_BPS) enter(decision, "REFUNDED", "refunded");
  else enter(decision, "PARTIALLY_REFUNDED", "split");
}
