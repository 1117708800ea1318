import { commandSummaries } from "../src/deals/command-summaries.ts";
import type { DealView } from "../src/deals/messages.ts";
import { follow, type Lifecycle } from "./support/lifecycle.ts";
import { chainCalls } from "./support/network-calls.ts";

/**
 * One escrow deal, from its deposit address to its last transfer.
 *
 * A stage lasts while the stored status is its own, and is passed at once if the deal is beyond it. It lists what can
 * happen (a signal, a command, the deadline) and the step that then runs. A step is one database transaction, in which
 * `src/deals/rules/decide.ts` decides. Payouts, refunds and returns are sent beside the stages, as soon as they are owed.
 */
export function deal(input: unknown): Promise<DealView> {
  return follow(lifecycle, input, async (deal) => {
    // Await payment. The deal expires only after a check that nobody paid in time.
    await deal.during("AWAITING_PAYMENT", {
      depositSeen: deal.confirmationsNeeded > 1 ? "countConfirmations" : "postDeposit",
      reviewDeposit: "recordReview",
      cancel: "cancelUnfundedDeal",
      deadline: "closePaymentWindow",
      walletChecked: "expireUnfundedDeal",
    });

    // Await delivery, with the price in escrow.
    await deal.during("FUNDED", {
      markDelivered: "recordDelivery",
      openDispute: "recordDispute",
      cancel: "beginRefund",
      deadline: "beginRefund",
    });

    // Await verification. The deal's terms say whether silence releases the escrow or opens a dispute.
    await deal.during("DELIVERY_VERIFYING", {
      confirmDelivery: "postRelease",
      openDispute: "recordDispute",
      deadline: "timeOutVerification",
    });

    // Hold for a ruling. No deadline moves the money.
    await deal.during("DISPUTED", { resolveDispute: "postRuling" });

    // Settle: the deal ends when the chain shows that every transfer has landed.
    await deal.during("SETTLING", { transferLanded: "confirmTransfer" });

    // Return what comes late. Coins that come later still start a new run, which passes straight to here.
    return deal.untilDone({ depositSeen: "postLateDeposit", depositConfirmed: "postLateDeposit" });
  });
}

const lifecycle: Lifecycle = {
  type: "deal",
  open: "openDeal",
  advance: "advanceDeal",
  commands: { apply: "commandDeal", described: commandSummaries },
  networkCalls: chainCalls({ send: "sendForDeal", checkWallet: "checkDealWallet" }),
  inEveryStage: {
    depositSeen: "postDeposit",
    confirmationSeen: "countConfirmations",
    depositConfirmed: "postDeposit",
    transferLanded: "confirmTransfer",
    transferFailed: "recordFailedTransfer",
    approvalNeeded: "awaitApproval",
    approvalDecided: "recordApproval",
    reminder: "sendReminder",
  },
};
