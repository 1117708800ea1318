import { setImmediate as nextStep } from "node:timers/promises";
import { Address, Cell, loadMessage } from "@ton/core";
import { takeOne } from "../faults.ts";
import { type Emulator, loadState } from "./emulator.ts";
import { fundingMessage, senderWallet, transferMessage } from "./senders.ts";
import { MAX_PADDING, type Settings } from "./settings.ts";
import type { Block, BlockContents, QueueItem, Store } from "./store.ts";
import { blockStartLt } from "./v3/block-json.ts";
import { messageCells, transactionJson } from "./v3/transaction-json.ts";

type Delivery = { message: Cell; traceId?: string | undefined };
type Dependencies = { store: Store; emulate: Emulator; settings: Settings; onError(error: unknown): void };

export function destinationOf(message: Cell): Address {
  const { dest } = loadMessage(message.beginParse()).info;
  if (!Address.isAddress(dest)) throw new Error("The message is not addressed to an account");
  return dest;
}

/** Runs everything that waits in the queue. It writes nothing, so a block is stored whole or not at all. */
export async function buildBlock(
  block: Block,
  { store, emulate, settings, onError }: Dependencies,
): Promise<BlockContents> {
  const contents: BlockContents = { transactions: [], takenUpToId: 0, queued: [] };
  const { timeSeconds } = block;
  const changedStates = new Map<string, string>();
  const stateOf = (account: string) => changedStates.get(account) ?? store.state(account);
  // The first logical times of a block are left to the strangers that pad it.
  let lt = blockStartLt(block.seqno) + BigInt(MAX_PADDING) + 2n;

  function takeHidden(account: string, isSenderWork: boolean): boolean {
    const fault = settings.hideTransactions;
    return (fault.accounts?.includes(account) ?? !isSenderWork) && takeOne(fault, "count");
  }

  /** Gives the internal messages that the transaction sent. */
  async function run({ message, traceId }: Delivery, isSenderWork = false): Promise<Delivery[]> {
    const address = destinationOf(message);
    const account = address.toRawString();
    const executed = await emulate({ state: stateOf(account), message, timeSeconds, lt });
    // An external message that is no longer valid leaves no trace, as on the real chain.
    if ("refusal" in executed) return [];
    const { transaction, state } = executed;
    const json = transactionJson(executed, { address, block: block.seqno, traceId });
    const hidden = takeHidden(account, isSenderWork);
    contents.transactions.push({
      lt: transaction.lt,
      account,
      hash: json.hash,
      hidden,
      state,
      json: JSON.stringify(json),
    });
    changedStates.set(account, state);
    lt = transaction.lt + BigInt(transaction.outMessagesCount) + 2n;
    return messageCells(transaction)
      .outbound.filter((cell) => loadMessage(cell.beginParse()).info.type === "internal")
      .map((cell) => ({ message: cell, traceId: json.trace_id }));
  }

  /** The sender's side runs in the same block as the deposit, so that callers can count confirmations. */
  async function runSend(send: Extract<QueueItem, { kind: "send" }>): Promise<Delivery[]> {
    const wallet = senderWallet(send.from);
    const before = loadState(stateOf(wallet.address));
    const funding = fundingMessage(wallet, before, send, lt, timeSeconds);
    if (funding) await run({ message: funding }, true);
    const [deposit] = await run({ message: transferMessage(wallet, before, send, timeSeconds) }, true);
    return deposit ? run(deposit) : [];
  }

  for (const item of store.queue()) {
    const running =
      item.kind === "send" ? runSend(item) : run({ message: Cell.fromBase64(item.boc), traceId: item.traceId });
    // One message that the emulator or the library cannot handle must not stop the chain for good.
    const sent = await running.catch((error: unknown) => {
      onError(error);
      return [];
    });
    for (const { message, traceId } of sent) {
      contents.queued.push({ kind: "message", boc: message.toBoc().toString("base64"), traceId });
    }
    contents.takenUpToId = item.id;
    // The emulator blocks the thread; requests are answered between its runs.
    await nextStep();
  }
  return contents;
}
