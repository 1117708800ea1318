import type { DealAsset } from "../../../common/money/assets.ts";

/** What Holdfast needs to know of the chain. Addresses are raw and lower case; hashes are lower-case hex. */

export type TonNetwork = "mainnet" | "testnet";

/** The number by which each network's blocks name it. */
export const GLOBAL_IDS: Readonly<Record<TonNetwork, number>> = { mainnet: -239, testnet: -3 };

export type ChainHead = { seqno: number; time: Date };

export type InboundMessage =
  | { kind: "external"; normalizedHash: string }
  | { kind: "internal"; source: string; valueNano: bigint; bounced: boolean; opcode: number | null };

export type OutboundMessage = { destination: string; valueNano: bigint };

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
  /** The inbound coins went straight back to their sender. */
  bouncedAway: boolean;
};

export type AccountState = { address: string; balanceNano: bigint; lastLt: bigint };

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
  accountStates(addresses: readonly string[]): Promise<Map<string, AccountState>>;
  /** Hands a signed message (a base64 BOC) to the network. Success does not mean that it lands. */
  broadcast(boc: string): Promise<void>;
};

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
