import type { SendQueueView } from "../src/rails/ton/rules/index.ts";
import { follow } from "./support/lifecycle.ts";
import { database, network } from "./support/proxies.ts";

/** Sends one wallet's sweeps, top-ups and withdrawals, one at a time, and ends when none is left. */
export function sendTon(input: unknown): Promise<SendQueueView> {
  return follow(
    {
      type: "sendTon",
      advance: database("See what is left to send").advanceSendQueue,
      errands: {
        run: (address, { summary }) => network(summary).sendFromWallet(address),
        firstPauseSeconds: 4,
        longestPauseSeconds: 60,
      },
    },
    input,
  );
}
