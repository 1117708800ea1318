import type { DealCommandName, DealView } from "../src/deals/messages.ts";
import { follow } from "./lifecycle.ts";
import { database, network } from "./proxies.ts";

const described: Record<DealCommandName, string> = {
  markDelivered: "The owner has delivered",
  confirmDelivery: "Release the escrow to the owner",
  cancel: "End the deal, and send back what was paid",
  openDispute: "Hold the escrow for an operator's ruling",
  resolveDispute: "Operator: give the owner ownerShareBps of the price, and refund the rest",
  reviewDeposit: "Operator: approve or reject a large deposit",
  setAddress: "Set the payout or the refund address",
  extendDeadline: "Add seconds to the current deadline",
  retryTransfer: "Operator: send a failed transfer again, topping the wallet up if it is short",
};

/** One escrow deal, from its deposit address to its last transfer. Its rules are in `src/deals/decide.ts`. */
export function deal(input: unknown): Promise<DealView> {
  return follow(
    {
      type: "deal",
      // Store the terms and issue the address, or find the deal that is stored already.
      open: database.openDeal,
      // Delivery, disputes, reviews and addresses arrive as updates.
      commands: { described, apply: database.commandDeal },
      // The watcher's signal or the deadline's timer: book deposits, time out, see transfers confirmed.
      advance: database.advanceDeal,
      // Pay out, refund and return; and before the deal expires, make sure that nobody paid in time.
      errands: {
        run: (dealId, { kind, summary }) =>
          kind === "send" ? network(summary).sendForDeal(dealId) : network(summary).checkDealWallet(dealId),
        firstPauseSeconds: 4,
        longestPauseSeconds: 60,
      },
    },
    input,
  );
}
