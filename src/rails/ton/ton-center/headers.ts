import { readHeaders } from "./replies.ts";
import type { Transport } from "./transport.ts";

const MASTERCHAIN_SHARD = "8000000000000000";
/** TON Center walks over the rows that an offset skips, and gives a query three seconds. */
const MAX_OFFSET = 25_000;

async function findHeader(transport: Transport, filter: Record<string, string | number>) {
  const [header] = readHeaders(await transport.get("blocks", Object.entries({ workchain: -1, ...filter, limit: 1 })));
  return header;
}

/**
 * Counts the headers without downloading them: the one that comes N rows after a block is N blocks later only if
 * none between the two is missing. Halving the distance then finds the first that is.
 */
export async function indexedThrough(transport: Transport, first: number, last: number): Promise<number> {
  let held = await findHeader(transport, { shard: MASTERCHAIN_SHARD, seqno: first });
  if (held?.seqno !== first) return first - 1;
  let [atMost, hasGap] = [last, false];
  while (held.seqno < atMost) {
    const distance: number = atMost - held.seqno;
    const offset = Math.min(MAX_OFFSET, hasGap ? Math.ceil(distance / 2) : distance);
    const filter = { start_utime: held.gen_utime, start_lt: held.start_lt, offset, sort: "asc" };
    const found = await findHeader(transport, filter);
    if (found?.seqno === held.seqno + offset) held = found;
    else [atMost, hasGap] = [held.seqno + offset - 1, true];
  }
  return held.seqno;
}

export async function lastBlockBefore(transport: Transport, time: Date): Promise<number | null> {
  const filter = { end_utime: Math.floor(time.getTime() / 1000) - 1, sort: "desc" };
  return (await findHeader(transport, filter))?.seqno ?? null;
}
