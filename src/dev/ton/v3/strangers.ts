import type { Block } from "../store.ts";
import { blockId, blockStartLt, madeUpHash } from "./block-json.ts";

/** A made-up transaction that pads a block. They take turns: a payment, a tick-tock, an external that logs. */
export function strangerJson({ seqno, timeSeconds }: Block, index: number): string {
  const id = madeUpHash(`stranger/${seqno}/${index}`);
  const hash = id.toString("base64");
  const account = `0:${id.toString("hex").toUpperCase()}`;
  const ordinary = { type: "ord", aborted: false, destroyed: false };
  const noCoins = { hash, value: null, fwd_fee: null, ihr_fee: null, bounce: null, bounced: null, opcode: null };
  const payment = { source: `0:${"5".repeat(64)}`, value: "1000000000", bounce: false, bounced: false };
  const kinds = [
    { description: ordinary, in_msg: { ...noCoins, ...payment, destination: account }, out_msgs: [] },
    { description: { ...ordinary, type: "tick_tock", is_tock: false }, in_msg: null, out_msgs: [] },
    {
      description: ordinary,
      in_msg: { ...noCoins, hash_norm: hash, source: null, destination: account },
      out_msgs: [{ ...noCoins, source: account, destination: null }],
    },
  ];
  return JSON.stringify({
    account,
    hash,
    lt: String(blockStartLt(seqno) + BigInt(index) + 1n),
    now: timeSeconds,
    mc_block_seqno: seqno,
    trace_id: hash,
    prev_trans_hash: Buffer.alloc(32).toString("base64"),
    prev_trans_lt: "0",
    orig_status: "active",
    end_status: "active",
    total_fees: "0",
    block_ref: blockId(0, seqno),
    ...kinds[index % kinds.length],
    account_state_before: { hash, balance: null },
    account_state_after: { hash, balance: null },
    emulated: false,
    finality: "finalized",
  });
}
