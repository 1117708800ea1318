import PQueue from "p-queue";
import { sql } from "slonik";
import { z } from "zod";
import type { Logger } from "../log.ts";
import type { ChainHead, ChainTransaction, SkippedRow } from "./chain.ts";
import { moveCursor, readCursor } from "./cursor.ts";
import { ingest } from "./ingest.ts";
import { fetchMissing, type SyncDependencies } from "./wallet-sync.ts";
import { listWallets, markBehind, oursAmong, type Wallet } from "./wallets.ts";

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
const ATTEND_AGAIN_BLOCKS = 25;

/** Lets all finish before it throws. */
async function forEachWallet<T>(items: Iterable<T>, work: (item: T) => Promise<void>): Promise<void> {
  const queue = new PQueue({ concurrency: WALLETS_AT_ONCE });
  const results = await Promise.allSettled([...items].map((item) => queue.add(() => work(item))));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

/** A wallet that cannot be brought up to `lt` is left to the per-account check, and so holds back no other. */
async function catchUp(
  deps: WatcherDependencies,
  address: string,
  lt: bigint,
  store: () => Promise<boolean>,
): Promise<void> {
  const isComplete = await store().catch((error: unknown) => {
    deps.log.warn({ err: error, wallet: address }, "could not book a wallet's transactions; will try again");
    return false;
  });
  if (!isComplete) await markBehind(deps.db, address, lt);
}

async function storeOurs(
  deps: WatcherDependencies,
  transactions: ChainTransaction[],
  skipped: SkippedRow[],
): Promise<void> {
  const byAccount = Map.groupBy(transactions, ({ account }) => account);
  const ourWallets = await oursAmong(deps.db, [...byAccount.keys(), ...skipped.map(({ account }) => account)]);
  for (const { account, lt } of skipped.filter(({ account }) => ourWallets.has(account))) {
    deps.log.warn({ wallet: account }, "a block holds a transaction of ours that cannot be read; will ask by account");
    await markBehind(deps.db, account, lt);
  }
  await forEachWallet(ourWallets, async (address) => {
    const ours = byAccount.get(address) ?? [];
    const targetLt = ours.at(-1)?.lt ?? 0n;
    await catchUp(deps, address, targetLt, async () => {
      const { lastLt, gap } = await ingest(deps.db, address, ours);
      return !gap || fetchMissing(deps, { address, lastLt }, targetLt);
    });
  });
}

async function checkWallets(deps: WatcherDependencies, wallets: readonly Wallet[]): Promise<void> {
  const states = await deps.chain.accountStates(wallets.map(({ address }) => address));
  await forEachWallet(wallets, (wallet) => {
    const targetLt = states.get(wallet.address)?.lastLt ?? 0n;
    return catchUp(deps, wallet.address, targetLt, () => fetchMissing(deps, wallet, targetLt));
  });
}

/** Returns the last block read. One that is not indexed yet is waited for, never skipped. */
async function readBlocks(deps: WatcherDependencies, after: number, head: ChainHead): Promise<number> {
  const count = Math.max(0, Math.min(BLOCKS_PER_STEP, head.seqno - after));
  const skipped: SkippedRow[] = [];
  const blocks = await Promise.all(
    Array.from({ length: count }, (_, index) =>
      deps.chain.blockTransactions(after + 1 + index, (row) => skipped.push(row)),
    ),
  );
  const readable = blocks.includes(null) ? blocks.slice(0, blocks.indexOf(null)) : blocks;
  await storeOurs(
    deps,
    readable.flatMap((block) => block ?? []),
    skipped,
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
  for (let after: string | undefined = ""; after !== undefined; ) {
    if (signal?.aborted) return false;
    const wallets = await listWallets(deps.db, { after, limit: WALLETS_PER_CALL, activeOnly: false });
    await checkWallets(deps, wallets);
    after = wallets.at(-1)?.address;
  }
  return true;
}

async function attendToDeals(deps: WatcherDependencies, head: ChainHead): Promise<number> {
  const dealIds = await deps.db.anyFirst(sql.type(z.object({ dealId: z.string() }))`
    SELECT deal_id FROM ton_wallets WHERE attend_at_seqno <= ${head.seqno}
    ORDER BY attend_at_seqno LIMIT ${DEALS_PER_STEP}`);
  await forEachWallet(dealIds, (dealId) =>
    deps.attendToDeal(dealId, head).catch(async (error: unknown) => {
      deps.log.warn({ err: error, dealId }, "could not look at a deal's deposits; will try again");
      await deps.db.query(sql.unsafe`
        UPDATE ton_wallets SET attend_at_seqno = ${head.seqno + ATTEND_AGAIN_BLOCKS} WHERE deal_id = ${dealId}`);
    }),
  );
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
        const isSynced = await syncEveryWallet(deps, signal).catch((error: unknown) => {
          if (from === null) throw error;
          deps.log.warn({ err: error }, "could not catch up account by account; reading blocks meanwhile");
        });
        if (isSynced) reached = head.seqno;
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
      await checkWallets(deps, wallets);
    },
  };
}
