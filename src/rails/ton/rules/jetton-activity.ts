import type { ChainTransaction } from "./chain.ts";
import { JETTON_OPCODES, type JettonMessage, readJettonMessage } from "./jetton-messages.ts";

type Movement = { amount: bigint; queryId: bigint };
/** `by` is whoever gave the order: the owner, or the master in a seizure. */
type Order = Movement & { to: string | null; by: string };

export type JettonActivity =
  | (Movement & { kind: "credit"; from: string | null })
  /** The jettons have left. Only the transaction that `messageHash` causes shows whether they arrived. */
  | (Order & { kind: "debit"; memo: string | null; messageHash: string; toWallet: string })
  /** Anyone can have an order refused, so it says something only if it is `by` the owner. */
  | (Order & { kind: "refused"; cause: string })
  /** The other side refused a debit, and its jettons are back, or would be if the bounce had not failed too. */
  | (Movement & { kind: "returned" | "returnLost" })
  | { kind: "burn"; amount: bigint }
  | { kind: "status"; maySend: boolean; mayReceive: boolean }
  | { kind: "none" }
  /** The balance or the lock may have changed, by an unknown amount. */
  | { kind: "unreadable" };

/** Tether's exit codes, and the standard contract's. They only name a cause: `aborted` decides. */
const abortCauses: Readonly<Record<number, string>> = {
  45: "the issuer has locked it",
  47: "it holds too few jettons",
  706: "it holds too few jettons",
  48: "too little TON came with the transfer",
  709: "too little TON came with the transfer",
  333: "the payee is not on the basechain",
  [-14]: "it ran out of gas",
};

/** Why a jetton wallet refused a message, as a clause about that wallet. */
export function describeAbort({ exitCode }: Pick<ChainTransaction, "exitCode">): string {
  if (exitCode === null) return "it is not deployed, or got too little TON to run";
  return `${abortCauses[exitCode] ?? "its contract failed"} (exit code ${exitCode})`;
}

const { transfer, internalTransfer, burn, burnNotice, setStatus } = JETTON_OPCODES;
const CHANGING_OPCODES: readonly (number | null)[] = [transfer, internalTransfer, burn, setStatus];

function classifyBounce({ aborted }: ChainTransaction, message: JettonMessage | null): JettonActivity {
  if (message?.kind !== "bounced") return { kind: aborted ? "none" : "unreadable" };
  if (message.opcode !== internalTransfer && message.opcode !== burnNotice) return { kind: "none" };
  return { kind: aborted ? "returnLost" : "returned", amount: message.amount, queryId: message.queryId };
}

/**
 * What a transaction did to a jetton wallet whose code is trusted. That code checks each message's sender and aborts
 * on a forgery, so here, unlike for TON, `aborted` decides.
 */
export function classifyJettonActivity(transaction: ChainTransaction): JettonActivity {
  const { inbound, outbound, aborted } = transaction;
  if (inbound?.kind !== "internal") return { kind: "none" };
  const message = readJettonMessage(inbound.body);
  if (inbound.bounced) return classifyBounce(transaction, message);

  if (message?.kind === "transfer") {
    const order = { amount: message.amount, queryId: message.queryId, to: message.to, by: inbound.source };
    if (aborted) return { kind: "refused", ...order, cause: describeAbort(transaction) };
    const [sent] = outbound;
    if (!sent?.hash) return { kind: "unreadable" };
    return { kind: "debit", ...order, memo: message.memo, messageHash: sent.hash, toWallet: sent.destination };
  }
  if (aborted) return { kind: "none" };
  switch (message?.kind) {
    case "internalTransfer":
      return { kind: "credit", amount: message.amount, queryId: message.queryId, from: message.from };
    case "burn":
      return { kind: "burn", amount: message.amount };
    case "setStatus":
      return { kind: "status", maySend: message.maySend, mayReceive: message.mayReceive };
    default:
      return { kind: CHANGING_OPCODES.includes(inbound.opcode) ? "unreadable" : "none" };
  }
}

/** What the activity added to the wallet's jettons. */
export function jettonChange(activity: JettonActivity): bigint {
  if (activity.kind === "credit" || activity.kind === "returned") return activity.amount;
  return activity.kind === "debit" || activity.kind === "burn" ? -activity.amount : 0n;
}
