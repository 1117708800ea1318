import { formatAmount } from "../common/money/format.ts";
import { describeOperation } from "../ledger/operations.ts";
import { bookPayment, inSendingOrder, sendCall } from "../rails/ton/rules/index.ts";
import {
  type Committed,
  describeWait,
  type NetworkCall,
  type StepReport,
  stepReport,
} from "../runtime/temporal/step.ts";
import type { DealView, DealWait } from "./messages.ts";
import type { Decision } from "./rules/decide.ts";
import { confirmationsFor, confirmingDeposit } from "./rules/deposits.ts";
import { type Deal, isInEscrow } from "./rules/model.ts";
import { settledShares } from "./rules/routes.ts";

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
  approval: "an operator's approval of a payment",
  unfreeze: "an operator to unfreeze an account",
  operator: "an operator to retry a failed transfer or to resume payments",
  gas: "TON in the treasury wallet, which pays the gas",
};

function networkCallOf({ deal, facts, transfers, hasCoinsToSend, needsWalletCheck }: Decision): NetworkCall | null {
  // The check comes first: it always ends, while a return can be stuck for as long as it likes.
  if (needsWalletCheck) {
    const key = `checkWallet:${deal.deadline?.toISOString()}`;
    return { kind: "checkWallet", key, summary: "Check the chain for a deposit made in time" };
  }
  if (!hasCoinsToSend) return null;
  const next = inSendingOrder(transfers).find(
    ({ status, destination, accountId, underWay }) => status === "pending" && destination && accountId && !underWay,
  );
  if (!next) return sendCall(facts.wallet, "Send");
  const commissionNano = next.purpose === "payout" && settledShares(deal)?.commissionNano;
  const kept = commissionNano ? `, after ${formatAmount(commissionNano, deal.asset)} of commission` : "";
  return sendCall(facts.wallet, `Send the ${next.purpose} of ${formatAmount(next.amountNano, next.asset)}${kept}`);
}

/** The timeline shows a timer's summary and not a step's result, so the timer that follows a step carries its figures. */
function describeMoney(deal: Deal): string {
  const [price, received] = [deal.amountNano, deal.receivedNano].map((amount) => formatAmount(amount, deal.asset));
  return isInEscrow(deal)
    ? `${received} received, ${price} in escrow`
    : `${received} received, for a price of ${price}`;
}

function describe(decision: Decision): string {
  const { deal } = decision;
  const next = confirmingDeposit(decision);
  return [
    `**${deal.status}**: ${describeMoney(deal)}.`,
    deal.waitingFor && describeWait(waitsInWords[deal.waitingFor], deal.deadline),
    next &&
      `A deposit of ${formatAmount(next.deposit.amountNano, next.deposit.asset)} has ${next.confirmations} of ${next.needed} confirmations.`,
    `Deposit address: \`${deal.depositAddress}\``,
  ]
    .filter(Boolean)
    .join("\n\n");
}

/** The watcher books a transfer when it lands. The step that first tells the workflow so lists that posting too. */
function reportOf({ deal, facts, transfers, ...decision }: Decision, view: DealView, lastView = view): StepReport {
  const isIn = ({ transfers: listed }: DealView, hash: string) => listed.some(({ txHash }) => txHash === hash);
  const landed = transfers.flatMap((transfer) => {
    const { txHash: hash } = transfer;
    return hash && isIn(view, hash) && !isIn(lastView, hash) ? { hash, transfer } : [];
  });
  const payments = landed.flatMap(({ hash, transfer }) => bookPayment({ dealId: deal.id }, { hash }, transfer));
  return stepReport(
    decision.events.map(({ type }) => type),
    [...payments, ...decision.operations].map((operation) => describeOperation(operation)),
    [
      ...landed.map(({ hash }) => hash),
      ...facts.deposits.slice(0, decision.depositsBooked).map(({ txHash }) => txHash),
    ],
  );
}

/** What the step did, and what the deal's workflow needs in order to wait. */
export function stepResultOf(decision: Decision, view: DealView, lastView?: DealView): Committed<DealView> {
  const { deal, alarm, done } = decision;
  const subject = deal.waitingFor ? waitsInWords[deal.waitingFor] : "the deal";
  const summary = `${alarm?.about === "reminder" ? "Reminder about" : "Deadline for"} ${subject}: ${describeMoney(deal)}`;
  return {
    ...reportOf(decision, view, lastView),
    snapshot: {
      view,
      done,
      alarm: alarm && { at: alarm.at.toISOString(), summary, about: alarm.about },
      errand: networkCallOf(decision),
      labels: {
        status: deal.status,
        waitingFor: deal.waitingFor,
        parties: [deal.advertiserId, deal.ownerId],
        details: describe(decision),
      },
      confirmations: confirmationsFor(deal),
    },
  };
}
