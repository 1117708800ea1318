import type { SendQueueView } from "../src/rails/ton/rules/index.ts";
import { follow } from "./support/lifecycle.ts";
import { chainCalls } from "./support/network-calls.ts";

/** Sends one wallet's sweeps, top-ups and withdrawals, one at a time, and ends when none is left. */
export function sendTon(input: unknown): Promise<SendQueueView> {
  const networkCalls = chainCalls({ send: "sendFromWallet" });
  return follow({ type: "sendTon", advance: "advanceSendQueue", networkCalls }, input, (queue) => queue.untilDone());
}
