import { createHash } from "node:crypto";
import type { ChainTransaction, OutboundMessage } from "./chain.ts";
import { describeAbort } from "./jetton-activity.ts";
import { readJettonMessage } from "./jetton-messages.ts";

/**
 * A jetton transfer's way after it has left our wallet: the order to our jetton wallet, the credit to the payee's,
 * and, if that one refuses, the bounce back to ours.
 */
export const hops = ["order", "credit", "bounce"] as const;
export type Hop = (typeof hops)[number];

export type HopOutcome =
  | { kind: "next"; hop: Hop; messageHash: string; refusal: string | null }
  | { kind: "paid" }
  /** The payee got nothing. After `undone` the jettons are in our jetton wallet, and after `lost` they are nowhere. */
  | { kind: "undone" | "lost"; reason: string };

function follow(hop: Hop, { hash }: OutboundMessage, refusal: string | null = null): HopOutcome {
  if (hash === null) throw new Error("TON Center gave a jetton wallet's message without its hash");
  return { kind: "next", hop, messageHash: hash, refusal };
}

/** What the transaction that a hop's message caused means for the transfer. `refusal` is from the hop before. */
export function afterHop(hop: Hop, transaction: ChainTransaction, refusal: string | null): HopOutcome {
  const { outbound, bouncedAway } = transaction;
  const isRefused = transaction.aborted || bouncedAway;
  if (hop === "order") {
    if (isRefused) return { kind: "undone", reason: `our jetton wallet refused it, as ${describeAbort(transaction)}` };
    const sent = outbound.find(({ body }) => readJettonMessage(body)?.kind === "internalTransfer") ?? outbound[0];
    return sent
      ? follow("credit", sent)
      : { kind: "undone", reason: "our jetton wallet took the order and sent nothing" };
  }
  if (hop === "credit") {
    if (!isRefused) return { kind: "paid" };
    const reason = `the payee's jetton wallet refused it, as ${describeAbort(transaction)}`;
    const [bounce] = outbound;
    return bounce ? follow("bounce", bounce, reason) : { kind: "lost", reason: `${reason}, and did not send it back` };
  }
  return isRefused
    ? { kind: "lost", reason: `${refusal}, and it was lost on its way back` }
    : { kind: "undone", reason: `${refusal}, and it has bounced back` };
}

/** The contract ignores the id. Two messages with one seqno share it, and at most one of those can land. */
export function queryIdOf(transferId: string, seqno: number): bigint {
  return createHash("sha256").update(`${transferId}:${seqno}`).digest().readBigUInt64BE() >> 1n;
}

/** What a message from one of our wallets tells a jetton wallet to do. */
export type JettonOrder = { jettonWallet: string; to: string; amount: bigint; queryId: bigint; messageHash: string };

export function orderIn({ outbound: [message, ...others] }: ChainTransaction): JettonOrder | null {
  const body = message && others.length === 0 ? readJettonMessage(message.body) : null;
  if (!message?.hash || body?.kind !== "transfer" || body.to === null) return null;
  const { to, amount, queryId } = body;
  return { jettonWallet: message.destination, to, amount, queryId, messageHash: message.hash };
}
