import { createHash } from "node:crypto";
import { beginCell, Cell } from "@ton/core";
import { textInput } from "../../common/input.ts";
import { type WalletV3, walletFromSeed } from "../../rails/ton/rules/index.ts";
import type { BlockRunner, Delivery } from "./block-runner.ts";
import type { QueueItem } from "./store.ts";

type Send = Extract<QueueItem, { kind: "send" }>;

export const nameInput = textInput(200).min(1, "must not be empty");

/** A name's key follows from the name, so its address is the same on every local chain. */
export function senderWallet(name: string): WalletV3 {
  return walletFromSeed(createHash("sha256").update(`holdfast/sandbox/${name}`).digest());
}

function bodyOf({ opcode, comment }: Send): Cell {
  if (opcode === undefined && comment === undefined) return Cell.EMPTY;
  return beginCell()
    .storeUint(opcode ?? 0, 32)
    .storeStringTail(comment ?? "")
    .endCell();
}

/** The sender's side runs in the same block as the deposit, so that callers can count confirmations. */
export async function runSend(block: BlockRunner, send: Send): Promise<Delivery[]> {
  const payment = { to: send.to, valueNano: BigInt(send.amountNano), bounce: send.bounce, body: bodyOf(send) };
  const [deposit] = await block.send(senderWallet(send.from), payment);
  return deposit ? block.run(deposit) : [];
}
