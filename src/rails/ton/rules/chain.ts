import type { Cell } from "@ton/core";
import type { DealAsset } from "../../../common/money/assets.ts";

/** What Holdfast needs to know of the chain. Addresses are raw and lower case; hashes are lower-case hex. */

export type TonNetwork = "mainnet" | "testnet";

/** The number by which each network's blocks name it. */
export const GLOBAL_IDS: Readonly<Record<TonNetwork, number>> = { mainnet: -239, testnet: -3 };

export type ChainHead = { seqno: number; time: Date };

/** The body is a base64 BOC. Either is null where the indexer leaves it out. */
type Contents = { hash: string | null; body: string | null };

export type InboundMessage =
  | { kind: "external"; normalizedHash: string }
  | ({ kind: "internal"; source: string; valueNano: bigint; bounced: boolean; opcode: number | null } & Contents);

export type OutboundMessage = { destination: string; valueNano: bigint } & Contents;

export type ChainTransaction = {
  account: string;
  hash: string;
  lt: bigint;
  /** Zero for an account's first transaction, and for the first after the chain dropped an empty account. */
  previousLt: bigint;
  time: Date;
  masterchainSeqno: number;
  inbound: InboundMessage | null;
  /** Internal messages only. */
  outbound: OutboundMessage[];
  /** All that validators took from this account: `total_fees` and the forwarding fees of what it sent. */
  feesNano: bigint;
  aborted: boolean;
  /** Null where no code ran. */
  exitCode: number | null;
  /** The inbound coins went straight back to their sender. */
  bouncedAway: boolean;
};

export type AccountState = {
  address: string;
  balanceNano: bigint;
  lastLt: bigint;
  /** The contract's data as a base64 BOC, where it was asked for and the account has any. */
  data?: string;
};

/** An owner's balance in some jetton. The symbol and the decimals are only what that jetton's maker claims. */
export type JettonHolding = {
  master: string;
  wallet: string;
  amount: bigint;
  symbol: string | null;
  decimals: number | null;
};

/** A row of a block that could not be used, by as much of it as could be read. */
export type SkippedRow = { account: string; lt: bigint | null };

/** Reads and writes the chain. Any throw means "unknown": nothing may be concluded from it. */
export type Chain = {
  /** The highest block that is indexed; lower ones may be missing. Throws if it is of the wrong network. */
  head(): Promise<ChainHead>;
  /** Every transaction of a masterchain block and its shard blocks, in `lt` order, or null while it is not indexed. */
  blockTransactions(seqno: number, onSkipped?: (row: SkippedRow) => void): Promise<ChainTransaction[] | null>;
  /** The block up to which every one from `first` on is indexed: `last` at most, and `first - 1` if that is missing. */
  indexedThrough(first: number, last: number): Promise<number>;
  lastBlockBefore(time: Date): Promise<number | null>;
  /** One page of an account's transactions after `afterLt`, oldest first. It is empty when there are no more. */
  accountTransactions(address: string, afterLt: bigint): Promise<ChainTransaction[]>;
  /**
   * Takes any number of addresses. One that the chain has never seen has no balance and a `lastLt` of zero.
   * One whose state cannot be read is left out: nothing is known of it.
   */
  accountStates(addresses: readonly string[], options?: { withData: boolean }): Promise<Map<string, AccountState>>;
  /** The transaction that an internal message caused, or null while there is none that is final and indexed. */
  transactionByMessage(hash: string): Promise<ChainTransaction | null>;
  /** Every jetton of which the owner has any, as the indexer has checked each wallet against its master. */
  jettonHoldings(owner: string): Promise<JettonHolding[]>;
  /** The cells and slices that a contract's get-method returns, with null for any other value. Null if it fails. */
  runGetMethod(address: string, method: string, slices: readonly Cell[]): Promise<(Cell | null)[] | null>;
  /** Hands a signed message (a base64 BOC) to the network. Success does not mean that it lands. */
  broadcast(boc: string): Promise<void>;
};

/** The chain forgets an account that has no coins and no code, and then starts its list of transactions afresh. */
export function comesNext(stored: { lastLt: bigint; balanceNano: bigint }, { previousLt }: ChainTransaction): boolean {
  return previousLt === stored.lastLt || (previousLt === 0n && stored.balanceNano === 0n);
}

export function balanceChange({ inbound, outbound, feesNano }: ChainTransaction): bigint {
  const received = inbound?.kind === "internal" ? inbound.valueNano : 0n;
  return outbound.reduce((change, message) => change - message.valueNano, received - feesNano);
}

/** Coins that reached a deal's wallet. `booked` says whether the ledger has them yet. */
export type Deposit = {
  txHash: string;
  asset: DealAsset;
  /** Null for USDT that its issuer minted. */
  sender: string | null;
  amountNano: bigint;
  masterchainSeqno: number;
  time: Date;
  booked: boolean;
};
