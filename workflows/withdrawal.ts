import type { WithdrawalView } from "../src/matchmaking/messages.ts";
import { follow, type Lifecycle } from "./support/lifecycle.ts";
import { paymentChecks } from "./support/network-calls.ts";

/** Winnings on their way to the player's own number. Its rules are in `src/matchmaking/rules/withdrawal.ts`. */
export function withdrawal(input: unknown): Promise<WithdrawalView> {
  return follow(lifecycle, input, async (withdrawal) => {
    // Await the provider's final answer, with the winnings on hold. No deadline fails a withdrawal.
    await withdrawal.during("pending", { paymentSucceeded: "postWithdrawal", paymentFailed: "releaseWinnings" });

    // If an operator settled it, go on asking for a while, in case the provider says otherwise.
    return withdrawal.untilDone();
  });
}

const lifecycle: Lifecycle = {
  type: "withdrawal",
  open: "openWithdrawal",
  advance: "advanceWithdrawal",
  commands: {
    apply: "commandWithdrawal",
    described: { resolvePayment: "Operator: settle the payment from the provider's statement" },
  },
  networkCalls: paymentChecks("disbursement"),
  inEveryStage: { providerCalledBack: "recordWithdrawalCallback" },
};
