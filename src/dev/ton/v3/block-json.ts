import { createHash } from "node:crypto";
import type { Block } from "../store.ts";

const WHOLE_WORKCHAIN_SHARD = "8000000000000000";

export function blockStartLt(seqno: number): bigint {
  return BigInt(seqno) * 1_000_000n;
}

/** Stands in for the hash of something that the local chain does not build, such as a block. */
export function madeUpHash(name: string): Buffer {
  return createHash("sha256").update(name).digest();
}

/** Each workchain has one shard, which makes a block whenever the masterchain does. */
export function blockId(workchain: number, seqno: number) {
  return { workchain, shard: WHOLE_WORKCHAIN_SHARD, seqno };
}

export function blockJson({ seqno, timeSeconds }: Block, globalId: number) {
  return {
    ...blockId(-1, seqno),
    root_hash: madeUpHash(`root/${seqno}`).toString("base64"),
    file_hash: madeUpHash(`file/${seqno}`).toString("base64"),
    global_id: globalId,
    gen_utime: String(timeSeconds),
    start_lt: String(blockStartLt(seqno)),
    end_lt: String(blockStartLt(seqno + 1) - 1n),
    masterchain_block_ref: blockId(-1, seqno),
    prev_blocks: [blockId(-1, seqno - 1)],
  };
}
