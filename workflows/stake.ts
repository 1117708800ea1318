import type { StakeView } from "../src/matchmaking/messages.ts";
import { follow, type Lifecycle } from "./support/lifecycle.ts";
import { paymentChecks } from "./support/network-calls.ts";

/** One queue entry, from its payment to its match or expiry. Its rules are in `src/matchmaking/rules/stake.ts`. */
export function stake(input: unknown): Promise<StakeView> {
  return follow(lifecycle, input, async (stake) => {
    // Await the player's payment. A stake from credit or winnings has none, and begins in the queue.
    await stake.during("paying", {
      paymentSucceeded: "postPaymentAndQueue",
      cancel: "cancelUnpaidStake",
      deadline: "timeOutPayment",
    });

    // Await an opponent, with the stake on hold. The one who comes second moves both stakes into escrow.
    await stake.during("queued", {
      playersMatched: "recordMatch",
      cancel: "convertStakeToCredit",
      credit: "convertStakeToCredit",
      deadline: "convertStakeToCredit",
    });

    // Follow a payment that is still open. Money that comes late is the player's credit.
    return stake.untilDone({ paymentSucceeded: "postLatePaymentAsCredit" });
  });
}

const lifecycle: Lifecycle = {
  type: "stake",
  open: "openStake",
  advance: "advanceStake",
  commands: {
    apply: "commandStake",
    described: {
      cancel: "Stop paying or leave the queue. A stake that was paid becomes credit",
      credit: "Operator: turn a queued or expired entry into credit",
      resolvePayment: "Operator: settle the payment from the provider's statement",
    },
  },
  networkCalls: paymentChecks("collection"),
  inEveryStage: { providerCalledBack: "recordStakeCallback", paymentFailed: "recordFailedPayment" },
};
