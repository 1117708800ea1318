import { createHash } from "node:crypto";
import { Address, beginCell, Cell, internal, type ShardAccount, storeMessage } from "@ton/core";
import { type WalletV3, walletFromSeed } from "../../rails/ton/rules/index.ts";
import { walletCounters } from "./emulator.ts";
import type { QueueItem } from "./store.ts";

const MINTER = new Address(-1, Buffer.alloc(32));
/** Covers the gas of the longest comment, and decades of storage. */
const GAS_RESERVE_NANO = 200_000_000n;

type Send = Extract<QueueItem, { kind: "send" }>;

/** A name's key follows from the name, so its address is the same on every local chain. */
export function senderWallet(name: string): WalletV3 {
  return walletFromSeed(createHash("sha256").update(`holdfast/sandbox/${name}`).digest());
}

/** New coins for a sender's wallet, where it holds too few for this send. */
export function fundingMessage(wallet: WalletV3, state: ShardAccount, send: Send, lt: bigint, timeSeconds: number) {
  const shortfall = BigInt(send.amountNano) + GAS_RESERVE_NANO - (state.account?.storage.balance.coins ?? 0n);
  if (shortfall <= 0n) return undefined;
  const info = {
    type: "internal",
    src: MINTER,
    dest: Address.parseRaw(wallet.address),
    value: { coins: shortfall },
    ihrDisabled: true,
    bounce: false,
    bounced: false,
    ihrFee: 0n,
    forwardFee: 0n,
    createdLt: lt - 1n,
    createdAt: timeSeconds,
  } as const;
  return beginCell()
    .store(storeMessage({ info, body: Cell.EMPTY }))
    .endCell();
}

function bodyOf({ opcode, comment }: Send): Cell {
  if (opcode === undefined && comment === undefined) return Cell.EMPTY;
  return beginCell()
    .storeUint(opcode ?? 0, 32)
    .storeStringTail(comment ?? "")
    .endCell();
}

export function transferMessage(wallet: WalletV3, state: ShardAccount, send: Send, timeSeconds: number): Cell {
  const { boc } = wallet.sign({
    seqno: walletCounters(state)?.seqno ?? 0,
    validUntilSeconds: timeSeconds + 60,
    message: internal({ to: send.to, value: BigInt(send.amountNano), bounce: send.bounce, body: bodyOf(send) }),
  });
  return Cell.fromBase64(boc);
}
