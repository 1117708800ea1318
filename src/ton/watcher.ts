import PQueue from "p-queue";
import { sql } from "slonik";
import { z } from "zod";
import type { Logger } from "../log.ts";
import type { ChainHead, ChainTransaction } from "./chain.ts";
import { moveCursor, readCursor } from "./cursor.ts";
import { ingest } from "./ingest.ts";
import { fetchMissing, type SyncDependencies, syncWallets } from "./wallet-sync.ts";
import { listWallets, oursAmong } from "./wallets.ts";

export type WatcherDependencies = SyncDependencies & {
  log: Logger;
  /** Called when a deal's waiting deposit has its confirmations, or when dust has arrived. */
  attendToDeal(dealId: string, head: ChainHead): Promise<void>;
};

export type Watcher = {
  /** Reads the next few blocks. `behind` says that more can be read at once. */
  step(signal?: AbortSignal): Promise<{ behind: boolean }>;
  /** Checks the next batch of active wallets account by account, for what a block failed to show. */
  checkNextWallets(): Promise<void>;
};

const BLOCKS_PER_STEP = 8;
const WALLETS_PER_CALL = 100;
const WALLETS_AT_ONCE = 4;
const DEALS_PER_STEP = 200;
/** Nearer the head than this, blocks are always read one by one. */
const LONG_LAG_BLOCKS = 150;

/** Lets all finish before it throws, so that one wallet's trouble holds back no other. */
async function forEachWallet<T>(items: Iterable<T>, work: (item: T) => Promise<void>): Promise<void> {
  const queue = new PQueue({ concurrency: WALLETS_AT_ONCE });
  const results = await Promise.allSettled([...items].map((item) => queue.add(() => work(item))));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

async function storeOurs(deps: WatcherDependencies, transactions: ChainTransaction[]): Promise<void> {
  const byAccount = Map.groupBy(transactions, ({ account }) => account);
  await forEachWallet(await oursAmong(deps.db, [...byAccount.keys()]), async (address) => {
    const ours = byAccount.get(address) ?? [];
    const { lastLt, gap } = await ingest(deps.db, address, ours);
    if (gap && !(await fetchMissing(deps, { address, lastLt }, ours.at(-1)?.lt ?? 0n))) {
      // The per-account check keeps trying this wallet, while the others go on.
      await deps.db.query(sql.unsafe`UPDATE ton_wallets SET active = true WHERE address = ${address}`);
    }
  });
}

/** Returns the last block read. One that is not indexed yet is waited for, never skipped. */
async function readBlocks(deps: WatcherDependencies, after: number, head: ChainHead): Promise<number> {
  const count = Math.max(0, Math.min(BLOCKS_PER_STEP, head.seqno - after));
  const blocks = await Promise.all(
    Array.from({ length: count }, (_, index) => deps.chain.blockTransactions(after + 1 + index)),
  );
  const readable = blocks.includes(null) ? blocks.slice(0, blocks.indexOf(null)) : blocks;
  await storeOurs(
    deps,
    readable.flatMap((block) => block ?? []),
  );
  return after + readable.length;
}

/** After an outage, asking about each wallet can take far fewer calls than reading each block. */
async function isCheaperByAccount(deps: WatcherDependencies, lagBlocks: number): Promise<boolean> {
  if (lagBlocks < LONG_LAG_BLOCKS) return false;
  const breakEven = (lagBlocks * WALLETS_PER_CALL) / 2;
  return !(await deps.db.exists(sql.unsafe`SELECT 1 FROM ton_wallets OFFSET ${breakEven} LIMIT 1`));
}

async function syncEveryWallet(deps: WatcherDependencies, signal?: AbortSignal): Promise<boolean> {
  let complete = true;
  for (let after: string | undefined = ""; after !== undefined; ) {
    if (signal?.aborted) return false;
    const wallets = await listWallets(deps.db, { after, limit: WALLETS_PER_CALL, activeOnly: false });
    if (!(await syncWallets(deps, wallets))) complete = false;
    after = wallets.at(-1)?.address;
  }
  return complete;
}

async function attendToDeals(deps: WatcherDependencies, head: ChainHead): Promise<number> {
  const dealIds = await deps.db.anyFirst(sql.type(z.object({ dealId: z.string() }))`
    SELECT deal_id FROM ton_wallets WHERE attend_at_seqno <= ${head.seqno}
    ORDER BY attend_at_seqno LIMIT ${DEALS_PER_STEP}`);
  await forEachWallet(dealIds, (dealId) => deps.attendToDeal(dealId, head));
  return dealIds.length;
}

/** One watcher serves every deal, and its idle cost does not depend on how many are open. */
export function createWatcher(deps: WatcherDependencies): Watcher {
  let checkedUpTo = "";
  return {
    async step(signal) {
      const head = await deps.chain.head();
      const { blockSeqno: from, headSeqno } = await readCursor(deps.db);
      let reached = from;
      if (from === null || (await isCheaperByAccount(deps, head.seqno - from))) {
        if (await syncEveryWallet(deps, signal)) reached = head.seqno;
      }
      if (reached !== null) reached = await readBlocks(deps, reached, head);
      if (reached !== from || head.seqno > headSeqno) await moveCursor(deps.db, reached, head);

      const attended = await attendToDeals(deps, head);
      const moreBlocks = reached !== null && reached !== from && reached < head.seqno;
      return { behind: moreBlocks || attended === DEALS_PER_STEP };
    },

    async checkNextWallets() {
      const wallets = await listWallets(deps.db, { after: checkedUpTo, limit: WALLETS_PER_CALL, activeOnly: true });
      checkedUpTo = wallets[WALLETS_PER_CALL - 1]?.address ?? "";
      await syncWallets(deps, wallets);
    },
  };
}
