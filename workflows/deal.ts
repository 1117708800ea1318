import { commandSummaries } from "../src/deals/command-summaries.ts";
import type { DealView } from "../src/deals/messages.ts";
import { follow } from "./support/lifecycle.ts";
import { database, network } from "./support/proxies.ts";

/** One escrow deal, from its deposit address to its last transfer. Its rules are in `src/deals/rules/decide.ts`. */
export function deal(input: unknown): Promise<DealView> {
  return follow(
    {
      type: "deal",
      // Store the terms and issue the address, or find the deal that is stored already.
      open: database("Store the terms and issue the deposit address").openDeal,
      // Delivery, disputes, reviews and addresses arrive as updates.
      commands: { described: commandSummaries, apply: (summary) => database(summary).commandDeal },
      // The watcher's signal or the deadline's timer: book deposits, time out, see transfers confirmed.
      advance: database("Book what the chain shows, and apply the deadline").advanceDeal,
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
