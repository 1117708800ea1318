import { Address, beginCell, Cell } from "@ton/core";
import {
  JETTON_OPCODES,
  jettonTransferBody,
  jettonWalletAddress,
  jettonWalletInit,
} from "../../../rails/ton/rules/index.ts";
import type { BlockRunner, Delivery } from "../block-runner.ts";
import { senderWallet } from "../senders.ts";
import type { QueueItem } from "../store.ts";
import { ISSUER, type LocalJetton, localJetton } from "./contracts.ts";
import { readJettonWallet } from "./issuer-powers.ts";

type Order<Kind> = Extract<QueueItem, { kind: Kind }>;

const MINT_OPCODE = 21;
/** Covers a transfer with the longest comment. What is left goes to the response address. */
const GAS_NANO = 200_000_000n;
const RENT_NANO = 20_000_000n;

/** Runs each hop at once instead of in the next block, and gives what the last of them sent. */
async function runHops(block: BlockRunner, sent: Delivery[], hops: number): Promise<Delivery[]> {
  const [next] = sent;
  return next && hops > 0 ? runHops(block, await block.run(next, true), hops - 1) : sent;
}

async function mint(block: BlockRunner, jetton: LocalJetton, owner: string, amount: bigint): Promise<void> {
  const credit = beginCell()
    .storeUint(JETTON_OPCODES.internalTransfer, 32)
    .storeUint(0, 64)
    .storeCoins(amount)
    .storeAddress(null)
    .storeAddress(null)
    .storeCoins(0)
    .storeBit(false);
  const body = beginCell()
    .storeUint(MINT_OPCODE, 32)
    .storeUint(0, 64)
    .storeAddress(Address.parseRaw(owner))
    .storeCoins(GAS_NANO)
    .storeRef(credit)
    .endCell();
  const message = block.conjure({ from: ISSUER, to: jetton.master, valueNano: 2n * GAS_NANO, body, init: jetton.init });
  await runHops(block, [{ message }], 2);
}

/** As with TON, the sender's side runs in the block of the credit. The notice and the excess come in the next. */
export async function runJettonSend(block: BlockRunner, send: Order<"jettonSend">): Promise<Delivery[]> {
  const jetton = localJetton(send.jetton);
  const sender = senderWallet(send.from);
  const ownWallet = jettonWalletAddress(jetton, sender.address);
  const [amount, forwardNano] = [BigInt(send.amount), BigInt(send.forwardNano)];
  const held = readJettonWallet(block.stateOf(ownWallet))?.amount;
  if (held === undefined || held < amount) await mint(block, jetton, sender.address, amount - (held ?? 0n));

  const responseTo = send.responseTo ?? sender.address;
  const body = jettonTransferBody({
    queryId: 0n,
    amount,
    to: send.to,
    responseTo,
    memo: send.comment ?? null,
    forwardNano,
  });
  const order = await block.send(sender, { to: ownWallet, valueNano: GAS_NANO + forwardNano, bounce: true, body });
  const [credit] = await runHops(block, order, 1);
  return credit ? block.run(credit) : [];
}

/** Tether can lock only a wallet that is deployed, so this deploys one that is not. */
export async function runLock(block: BlockRunner, { jetton: name, owner, status }: Order<"jettonLock">) {
  const jetton = localJetton(name);
  const route = { from: jetton.master, to: jettonWalletAddress(jetton, owner), valueNano: RENT_NANO };
  if (!readJettonWallet(block.stateOf(route.to))) {
    await block.run({ message: block.conjure({ ...route, body: Cell.EMPTY, init: jettonWalletInit(jetton, owner) }) });
  }
  const body = beginCell().storeUint(JETTON_OPCODES.setStatus, 32).storeUint(0, 64).storeUint(status, 4).endCell();
  return block.run({ message: block.conjure({ ...route, body }) });
}

export function runSeizure(block: BlockRunner, { jetton: name, owner, amount }: Order<"jettonSeizure">) {
  const jetton = localJetton(name);
  const body = jettonTransferBody({ queryId: 0n, amount: BigInt(amount), to: ISSUER, responseTo: ISSUER, memo: null });
  const route = { from: jetton.master, to: jettonWalletAddress(jetton, owner), valueNano: GAS_NANO };
  return block.run({ message: block.conjure({ ...route, body }) });
}
