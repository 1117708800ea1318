import type { WithdrawalView } from "../src/matchmaking/messages.ts";
import { follow } from "./support/lifecycle.ts";
import { paymentChecks } from "./support/momo-payment.ts";
import { database } from "./support/proxies.ts";

const described = { resolvePayment: "Operator: settle the payment from the provider's statement" };

/** Winnings on their way to the player's own number. Its rules are in `src/matchmaking/rules/withdrawal.ts`. */
export function withdrawal(input: unknown): Promise<WithdrawalView> {
  return follow(
    {
      type: "withdrawal",
      // Put the amount on hold, and store the payment's reference.
      open: database("Put the winnings on hold").openWithdrawal,
      commands: { described, apply: (summary) => database(summary).commandWithdrawal },
      // Book the payout or free the hold, once the provider's answer is final.
      advance: database("Book the provider's answer").advanceWithdrawal,
      errands: paymentChecks("disbursement"),
    },
    input,
  );
}
