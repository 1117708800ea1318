import { takeOne } from "../../faults.ts";
import { loadState } from "../emulator.ts";
import type { LocalChain } from "../local-chain.ts";
import type { TransactionFilter } from "../store.ts";
import { blockJson, blockStartLt } from "./block-json.ts";
import {
  ApiError,
  blockQuery,
  blocksQuery,
  byMessageQuery,
  MAX_ROWS,
  parseQuery,
  statesQuery,
  transactionsQuery,
} from "./queries.ts";
import { strangerJson } from "./strangers.ts";

function isMissing({ store, settings: { missingBlock, lostBlocks } }: LocalChain, seqno: number): boolean {
  if (lostBlocks.includes(seqno)) return true;
  if (missingBlock.requests === 0) return false;
  const chosen = missingBlock.seqno ? missingBlock.seqno === seqno : store.countTransactions({ block: seqno }) > 0;
  return chosen && takeOne(missingBlock, "requests");
}

export function checkListing(chain: LocalChain, limit: number, seqno: number | undefined): void {
  if (limit > MAX_ROWS) throw new ApiError(500, `limit is not allowed: ${limit} > ${MAX_ROWS}`);
  if (seqno !== undefined && (seqno < 1 || seqno > chain.indexedSeqno() || isMissing(chain, seqno))) {
    throw new ApiError(404, `masterchain block ${seqno} not found`);
  }
}

/** In ascending order the strangers come first, so that they push the real transactions to a later page. */
export function listBlock(chain: LocalChain, query: unknown): string[] {
  const { store, settings } = chain;
  const { seqno, limit, offset, sort } = parseQuery(blockQuery, query);
  if (settings.failBlockListings) throw new ApiError(settings.failStatus, "timeout: context deadline exceeded");
  checkListing(chain, limit, seqno);
  const filter = { block: seqno, hidden: 0 };
  const padding = settings.padBlocks;
  if (padding === 0) return store.transactions(filter, { limit, offset, sort });

  const total = padding + store.countTransactions(filter);
  const length = Math.max(0, Math.min(limit, total - offset));
  const start = sort === "asc" ? offset : total - offset - length;
  const block = store.block(seqno);
  const strangers = Array.from({ length: Math.max(0, Math.min(length, padding - start)) }, (_, index) =>
    strangerJson(block, start + index),
  );
  const rest = { limit: length - strangers.length, offset: Math.max(0, start - padding), sort: "asc" } as const;
  const rows = [...strangers, ...store.transactions(filter, rest)];
  return sort === "asc" ? rows : rows.reverse();
}

/** The headers of the masterchain blocks that the indexer holds. */
export function listHeaders(chain: LocalChain, query: unknown) {
  const { store, settings } = chain;
  const { seqno, start_lt: startLt, end_utime: endSeconds, limit, offset, sort } = parseQuery(blocksQuery, query);
  checkListing(chain, limit, undefined);
  const first = Math.max(1, seqno ?? 1, startLt ? Number((startLt - 1n) / blockStartLt(1)) + 1 : 1);
  const last = Math.min(
    chain.indexedSeqno(),
    seqno ?? Infinity,
    endSeconds === undefined ? Infinity : store.seqnoAt(endSeconds),
  );
  const lost = new Set(settings.lostBlocks);
  const held: number[] = [];
  for (let index = 0; index <= last - first && held.length < offset + limit; index++) {
    const each = sort === "asc" ? first + index : last - index;
    if (!lost.has(each)) held.push(each);
  }
  return held.slice(offset).map((each) => blockJson(store.block(each), settings.globalId));
}

function indexed(chain: LocalChain) {
  return { upToBlock: chain.indexedSeqno(), exceptBlocks: JSON.stringify(chain.settings.lostBlocks) };
}

/** Without a direction, it gives the transaction that sent the message too. */
export function listByMessage(chain: LocalChain, query: unknown): string[] {
  const { msg_hash: hash, direction, limit, offset, sort } = parseQuery(byMessageQuery, query);
  checkListing(chain, limit, undefined);
  const find = (filter: TransactionFilter) =>
    chain.store.transactions({ ...indexed(chain), ...filter }, { limit: MAX_ROWS, offset: 0, sort });
  const sent = direction === "in" ? [] : find({ outMessage: hash });
  return [...sent, ...(direction === "out" ? [] : find({ inMessage: hash }))].slice(offset, offset + limit);
}

export function listTransactions(chain: LocalChain, query: unknown): string[] {
  const { limit, offset, sort, ...given } = parseQuery(transactionsQuery, query);
  checkListing(chain, limit, given.mc_seqno);
  const filter = {
    ...indexed(chain),
    accounts: given.account && JSON.stringify(given.account),
    block: given.mc_seqno,
    hash: given.hash,
    lt: given.lt,
    startLt: given.start_lt,
    endLt: given.end_lt,
    startSeconds: given.start_utime,
    endSeconds: given.end_utime,
  };
  return chain.store.transactions(filter, { limit, offset, sort });
}

/** As TON Center does, it leaves out addresses never seen, and cuts the list short without saying so. */
export function listStates(chain: LocalChain, query: unknown) {
  const { address: addresses, include_boc: includeBoc } = parseQuery(statesQuery, query);
  const seqno = chain.indexedSeqno();
  const known = addresses.toSorted().flatMap((address) => {
    const state = chain.store.state(address, seqno, chain.settings.lostBlocks);
    return state ? [{ address, state: loadState(state) }] : [];
  });
  return { includeBoc, states: known.slice(0, MAX_ROWS) };
}
