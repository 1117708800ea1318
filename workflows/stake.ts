import type { StakeView } from "../src/matchmaking/messages.ts";
import { follow } from "./support/lifecycle.ts";
import { paymentChecks } from "./support/momo-payment.ts";
import { database } from "./support/proxies.ts";

const described = {
  cancel: "Stop paying or leave the queue. A stake that was paid becomes credit",
  credit: "Operator: turn a queued or expired entry into credit",
  resolvePayment: "Operator: settle the payment from the provider's statement",
};

/** One queue entry, from its payment to its match or expiry. Its rules are in `src/matchmaking/rules/stake.ts`. */
export function stake(input: unknown): Promise<StakeView> {
  return follow(
    {
      type: "stake",
      // Refuse before charging, or store the entry. One from credit or winnings joins the queue here.
      open: database("Check and store the stake").openStake,
      commands: { described, apply: (summary) => database(summary).commandStake },
      // Book the payment and join the queue, learn of a match, or expire into credit.
      advance: database("Book the payment, look for an opponent, and apply the deadline").advanceStake,
      errands: paymentChecks("collection"),
    },
    input,
  );
}
