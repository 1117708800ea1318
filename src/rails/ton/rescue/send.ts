import { setTimeout as sleep } from "node:timers/promises";
import { secondsAfter } from "../../../common/time.ts";
import type { TransferOrder } from "../keys/keyring.ts";
import { balanceChange, type Chain, type ChainTransaction } from "../rules/chain.ts";
import { afterHop, type Hop, type HopOutcome } from "../rules/jetton-hops.ts";
import type { FoundWallet, RescueDependencies } from "./survey.ts";

const LIFETIME_SECONDS = 120;
/** A message's lifetime, and a minute for the indexer. */
const WAIT_MILLISECONDS = 180_000;
const POLL_MILLISECONDS = 500;
const POLLS_BETWEEN_BROADCASTS = 10;

/** Asks until there is an answer. A call that fails decides nothing. */
async function waitFor<T>(what: string, look: (polls: number) => Promise<T | null | undefined>): Promise<T> {
  const endsAt = Date.now() + WAIT_MILLISECONDS;
  let trouble = "";
  for (let polls = 0; Date.now() < endsAt; polls++) {
    const answer = await look(polls).catch((error: Error) => {
      trouble = ` (${error.message})`;
    });
    if (answer) return answer;
    await sleep(POLL_MILLISECONDS);
  }
  throw new Error(`the chain does not show ${what}${trouble}`);
}

export function arrivalOf(chain: Chain, messageHash: string): Promise<ChainTransaction> {
  return waitFor(`where message ${messageHash} arrived`, () => chain.transactionByMessage(messageHash));
}

/** Keeps `wallet` up to date with the transactions that it reads, and gives the first that spent its seqno. */
async function readOn(chain: Chain, wallet: FoundWallet): Promise<ChainTransaction | undefined> {
  for (const transaction of await chain.accountTransactions(wallet.address, wallet.lastLt)) {
    wallet.lastLt = transaction.lt;
    wallet.tonNano += balanceChange(transaction);
    if (transaction.inbound?.kind !== "external" || transaction.aborted) continue;
    wallet.seqno += 1;
    return transaction;
  }
  return undefined;
}

/** Learns of what has arrived or left since the wallet was last read. */
export async function catchUp(chain: Chain, wallet: FoundWallet): Promise<void> {
  for (let before = -1n; before < wallet.lastLt; await readOn(chain, wallet)) before = wallet.lastLt;
}

type Order = Omit<TransferOrder, "label" | "from" | "seqno" | "validUntil">;

/**
 * Signs, sends and waits for the wallet's transaction. Nothing needs storing first: every message goes to the rescuer or
 * to one of our wallets, and of two runs that sign at once the seqno lets only one through.
 */
export async function sendFrom({ keyring, chain }: RescueDependencies, wallet: FoundWallet, order: Order) {
  const { label, address: from, seqno } = wallet;
  const head = await waitFor("its newest block", () => chain.head());
  const validUntil = secondsAfter(new Date(Math.max(head.time.getTime(), Date.now())), LIFETIME_SECONDS);
  const { boc, normalizedHash } = keyring.sign({ ...order, label, from, seqno, validUntil });
  const transaction = await waitFor("that the message landed", async (polls) => {
    if (polls % POLLS_BETWEEN_BROADCASTS === 0) await chain.broadcast(boc).catch(() => {});
    return readOn(chain, wallet);
  });
  const { inbound, outbound, hash } = transaction;
  if (inbound?.kind !== "external" || inbound.normalizedHash !== normalizedHash) {
    throw new Error(`another message, from an earlier run or from someone else, left the wallet first (${hash})`);
  }
  const [sent] = outbound;
  if (!sent?.hash) throw new Error(`the chain skipped the transfer, as the wallet could not pay for it (${hash})`);
  return { transaction, messageHash: sent.hash };
}

/** Follows an order to a jetton wallet until the jettons have arrived, or have not. */
export async function followJettons(chain: Chain, orderHash: string) {
  let next: { hop: Hop; messageHash: string; refusal: string | null } = {
    hop: "order",
    messageHash: orderHash,
    refusal: null,
  };
  for (;;) {
    const transaction = await arrivalOf(chain, next.messageHash);
    const outcome: HopOutcome = afterHop(next.hop, transaction, next.refusal);
    if (outcome.kind !== "next") return { outcome, transaction };
    next = outcome;
  }
}
