import {
  type AccountStatus,
  Address,
  beginCell,
  type Cell,
  Dictionary,
  loadMessage,
  type ShardAccount,
  storeStateInit,
  type Transaction,
} from "@ton/core";
import { normalizedHash } from "../../../rails/ton/rules/index.ts";
import type { Executed } from "../emulator.ts";
import { addressJson, cellBoc, cellHash, hashJson, summaryJson } from "./account-json.ts";
import { blockId } from "./block-json.ts";
import { descriptionJson } from "./description-json.ts";

const statusNames: Record<AccountStatus, string> = {
  "non-existing": "nonexist",
  uninitialized: "uninit",
  active: "active",
  frozen: "frozen",
};

/** The messages as the transaction holds them. Packing a parsed message again could change its hash. */
export function messageCells({ raw }: Transaction): { inbound: Cell | null; outbound: Cell[] } {
  const messages = raw.beginParse().loadRef().beginParse();
  const inbound = messages.loadMaybeRef();
  return { inbound, outbound: messages.loadDict(Dictionary.Keys.Uint(15), Dictionary.Values.Cell()).values() };
}

export function normalizedHashJson(destination: Address, body: Cell): string {
  return Buffer.from(normalizedHash(destination, body), "hex").toString("base64");
}

function opcodeOf(body: Cell): number | undefined {
  return !body.isExotic && body.bits.length >= 32 ? body.beginParse().loadUint(32) : undefined;
}

function decodedComment(body: Cell) {
  try {
    return opcodeOf(body) === 0 ? { type: "text_comment", comment: body.beginParse().skip(32).loadStringTail() } : null;
  } catch {
    return null;
  }
}

function messageJson(cell: Cell) {
  const { info, body, init } = loadMessage(cell.beginParse());
  const internal = info.type === "internal" ? info : undefined;
  const created = info.type === "external-in" ? undefined : info;
  const opcode = opcodeOf(body);
  const initCell = init && beginCell().store(storeStateInit(init)).endCell();
  return {
    hash: cellHash(cell),
    ...(info.type === "external-in" && { hash_norm: normalizedHashJson(info.dest, body) }),
    source: Address.isAddress(info.src) ? addressJson(info.src) : null,
    destination: Address.isAddress(info.dest) ? addressJson(info.dest) : null,
    value: internal?.value.coins.toString() ?? null,
    value_extra_currencies: internal ? {} : null,
    fwd_fee: internal?.forwardFee.toString() ?? null,
    ihr_fee: internal ? "0" : null,
    created_lt: created?.createdLt.toString() ?? null,
    created_at: created?.createdAt.toString() ?? null,
    opcode: opcode === undefined ? null : `0x${opcode.toString(16).padStart(8, "0")}`,
    ihr_disabled: internal?.ihrDisabled ?? null,
    bounce: internal?.bounce ?? null,
    bounced: internal?.bounced ?? null,
    import_fee: info.type === "external-in" ? String(info.importFee) : null,
    message_content: { hash: cellHash(body), body: cellBoc(body), decoded: decodedComment(body) },
    init_state: initCell ? { hash: cellHash(initCell), body: cellBoc(initCell), decoded: null } : null,
  };
}

function stateJson(hash: Buffer, state: ShardAccount) {
  const { balance, status, data_hash, code_hash } = summaryJson(state);
  return { hash: hash.toString("base64"), balance, extra_currencies: {}, account_status: status, data_hash, code_hash };
}

export function transactionJson(
  { transaction, before, after }: Executed,
  { address, block, traceId }: { address: Address; block: number; traceId: string | undefined },
) {
  const hash = transaction.hash().toString("base64");
  const { inbound, outbound } = messageCells(transaction);
  return {
    account: addressJson(address),
    hash,
    lt: String(transaction.lt),
    now: transaction.now,
    mc_block_seqno: block,
    trace_id: traceId ?? hash,
    prev_trans_hash: hashJson(transaction.prevTransactionHash),
    prev_trans_lt: String(transaction.prevTransactionLt),
    orig_status: statusNames[transaction.oldStatus],
    end_status: statusNames[transaction.endStatus],
    total_fees: String(transaction.totalFees.coins),
    total_fees_extra_currencies: {},
    description: descriptionJson(transaction.description),
    block_ref: blockId(address.workChain, block),
    in_msg: inbound && messageJson(inbound),
    out_msgs: outbound.map(messageJson),
    account_state_before: stateJson(transaction.stateUpdate.oldHash, before),
    account_state_after: stateJson(transaction.stateUpdate.newHash, after),
    emulated: false,
    finality: "finalized",
  };
}
