import { Address, beginCell, Cell, internal, loadMessage, type StateInit, storeMessage } from "@ton/core";
import type { WalletV3 } from "../../rails/ton/rules/index.ts";
import { takeOne } from "../faults.ts";
import { type Emulator, loadState, walletCounters } from "./emulator.ts";
import { readJettonWallet, withIssuerPowers } from "./jettons/issuer-powers.ts";
import { MAX_PADDING, type Settings } from "./settings.ts";
import type { Block, Store, StoredTransaction } from "./store.ts";
import { blockStartLt } from "./v3/block-json.ts";
import { messageCells, transactionJson } from "./v3/transaction-json.ts";

export type Delivery = { message: Cell; traceId?: string | undefined };
export type RunnerDependencies = { store: Store; emulate: Emulator; settings: Settings };
export type BlockRunner = ReturnType<typeof createBlockRunner>;

type Payment = { to: string; valueNano: bigint; body: Cell };

const MINTER = `-1:${"0".repeat(64)}`;
/** Covers the gas of the longest comment, and decades of storage. */
const GAS_RESERVE_NANO = 200_000_000n;

export function destinationOf(message: Cell): Address {
  const { dest } = loadMessage(message.beginParse()).info;
  if (!Address.isAddress(dest)) throw new Error("The message is not addressed to an account");
  return dest;
}

/** Runs one block's messages, one after another, and collects their transactions. It writes nothing. */
export function createBlockRunner({ seqno, timeSeconds }: Block, { store, emulate, settings }: RunnerDependencies) {
  const transactions: StoredTransaction[] = [];
  const changedStates = new Map<string, string>();
  const storedStateOf = (account: string) => changedStates.get(account) ?? store.state(account);
  const stateOf = (account: string) => loadState(storedStateOf(account));
  // The first logical times of a block are left to the strangers that pad it.
  let lt = blockStartLt(seqno) + BigInt(MAX_PADDING) + 2n;

  function takeHidden(account: string, isSenderWork: boolean): boolean {
    const fault = settings.hideTransactions;
    return (fault.accounts?.includes(account) ?? !isSenderWork) && takeOne(fault, "count");
  }

  /** Gives the internal messages that the transaction sent. Faults spare the work of a named sender. */
  async function run({ message, traceId }: Delivery, isSenderWork = false): Promise<Delivery[]> {
    const address = destinationOf(message);
    const account = address.toRawString();
    const execute = withIssuerPowers(emulate, isSenderWork ? null : settings);
    const executed = await execute({ state: storedStateOf(account), message, timeSeconds, lt });
    // An external message that is no longer valid leaves no trace, as on the real chain.
    if ("refusal" in executed) return [];
    const { transaction, state } = executed;
    const json = transactionJson(executed, { address, block: seqno, traceId });
    const hidden = takeHidden(account, isSenderWork);
    const jettonOwner = readJettonWallet(executed.after)?.owner;
    const row = { lt: transaction.lt, account, hash: json.hash, hidden, state, jettonOwner };
    transactions.push({ ...row, json: JSON.stringify(json) });
    changedStates.set(account, state);
    lt = transaction.lt + BigInt(transaction.outMessagesCount) + 2n;
    return messageCells(transaction)
      .outbound.filter((cell) => loadMessage(cell.beginParse()).info.type === "internal")
      .map((cell) => ({ message: cell, traceId: json.trace_id }));
  }

  /** A message that no account sent, with new coins. */
  function conjure({ from, to, valueNano, body, init }: Payment & { from: string; init?: StateInit }): Cell {
    const info = {
      type: "internal",
      src: Address.parseRaw(from),
      dest: Address.parseRaw(to),
      value: { coins: valueNano },
      ihrDisabled: true,
      bounce: false,
      bounced: false,
      ihrFee: 0n,
      forwardFee: 0n,
      createdLt: lt - 1n,
      createdAt: timeSeconds,
    } as const;
    return beginCell().store(storeMessage({ info, body, init })).endCell();
  }

  /** Has a named sender's wallet sign a message, after funding it if it holds too little. */
  async function send(wallet: WalletV3, { to, valueNano, bounce, body }: Payment & { bounce: boolean }) {
    const before = stateOf(wallet.address);
    const shortfall = valueNano + GAS_RESERVE_NANO - (before.account?.storage.balance.coins ?? 0n);
    if (shortfall > 0n) {
      await run(
        { message: conjure({ from: MINTER, to: wallet.address, valueNano: shortfall, body: Cell.EMPTY }) },
        true,
      );
    }
    const { boc } = wallet.sign({
      seqno: walletCounters(before)?.seqno ?? 0,
      validUntilSeconds: timeSeconds + 60,
      message: internal({ to, value: valueNano, bounce, body }),
    });
    return run({ message: Cell.fromBase64(boc) }, true);
  }

  return { transactions, stateOf, run, conjure, send };
}
