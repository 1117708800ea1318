import { formatAmount } from "../common/money/format.ts";
import { inSendingOrder, sendCall } from "../rails/ton/rules/index.ts";
import { describeWait, type NetworkCall, type Snapshot } from "../runtime/temporal/step.ts";
import type { DealView, DealWait } from "./messages.ts";
import type { Decision } from "./rules/decide.ts";

export type DealCallKind = "send" | "checkWallet";
export type DealSnapshot = Snapshot<DealView, DealCallKind>;

export const waitsInWords: Record<DealWait, string> = {
  payment: "the advertiser's payment",
  confirmations: "confirmations of a deposit",
  depositReview: "an operator's review of the deposit",
  delivery: "the owner's delivery",
  verification: "verification of the delivery",
  disputeResolution: "an operator's ruling on the dispute",
  payoutAddress: "the owner's payout address",
  refundAddress: "the advertiser's refund address",
  transfer: "a transfer to land on the chain",
  unfreeze: "an operator to unfreeze an account",
  operator: "an operator to retry a failed transfer or to resume payments",
  gas: "TON in the treasury wallet, which pays the gas",
};

function networkCallOf({
  deal,
  facts,
  transfers,
  hasCoinsToSend,
  needsWalletCheck,
}: Decision): NetworkCall<DealCallKind> | null {
  // The check comes first: it always ends, while a return can be stuck for as long as it likes.
  if (needsWalletCheck) {
    const key = `checkWallet:${deal.deadline?.toISOString()}`;
    return { kind: "checkWallet", key, summary: "Check the chain for a deposit made in time" };
  }
  if (!hasCoinsToSend) return null;
  const next = inSendingOrder(transfers).find(
    ({ status, destination, accountId, underWay }) => status === "pending" && destination && accountId && !underWay,
  );
  return sendCall(
    facts.wallet,
    next ? `Send the ${next.purpose} of ${formatAmount(next.amountNano, next.asset)}` : "Send",
  );
}

function describe({ deal }: Decision): string {
  return [
    `**${deal.status}**: ${formatAmount(deal.amountNano, deal.asset)}, with ${formatAmount(deal.receivedNano, deal.asset)} received.`,
    ...(deal.waitingFor ? [describeWait(waitsInWords[deal.waitingFor], deal.deadline)] : []),
    `Deposit address: \`${deal.depositAddress}\``,
  ].join("\n\n");
}

/** What the deal's workflow needs in order to wait. */
export function snapshotOf(decision: Decision, view: DealView): DealSnapshot {
  const { deal, alarm, done } = decision;
  const subject = deal.waitingFor ? waitsInWords[deal.waitingFor] : "the deal";
  const summary = `${alarm?.about === "reminder" ? "Reminder about" : "Deadline for"} ${subject}`;
  return {
    view,
    done,
    alarm: alarm && { at: alarm.at.toISOString(), summary },
    errand: networkCallOf(decision),
    labels: {
      status: deal.status,
      waitingFor: deal.waitingFor,
      parties: [deal.advertiserId, deal.ownerId],
      details: describe(decision),
    },
  };
}
