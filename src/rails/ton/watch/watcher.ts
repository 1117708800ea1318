import { sql } from "slonik";
import { z } from "zod";
import { alert } from "../../../runtime/outbox/events.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import { followHops } from "../jettons/hops.ts";
import type { ChainHead, ChainTransaction, SkippedRow } from "../rules/chain.ts";
import { oldestOpenWalletTime } from "../wallets/store.ts";
import { listAccounts } from "./accounts.ts";
import { moveCursor } from "./cursor.ts";
import { continueRound, needsBlocks } from "./idle.ts";
import { trustedHead } from "./trusted-head.ts";
import {
  checkWallets,
  forEachWallet,
  storeOurs,
  syncAccounts,
  WALLETS_PER_CALL,
  type WatchDependencies,
} from "./watch-wallets.ts";

export type WatcherDependencies = WatchDependencies & {
  /** Called when a deal's waiting deposit has its confirmations, or when dust has arrived. */
  confirmDeposits(dealId: string, head: ChainHead): Promise<void>;
};

export type Watcher = {
  /**
   * Reads the next few blocks. `behind` says that more can be read at once. While nothing needs the blocks it is `idle`:
   * it asks about accounts instead, and the next step can wait until `needsBlocks`.
   */
  step(signal?: AbortSignal): Promise<{ behind: boolean; idle: boolean }>;
  needsBlocks(): Promise<boolean>;
  /** Checks the next batch in the round of all accounts, unless the steps are idle and do so themselves. */
  continueRound(): Promise<void>;
  /** Checks the next batch of active wallets account by account, for what a block failed to show. */
  checkNextWallets(): Promise<void>;
};

const BLOCKS_PER_STEP = 8;
const DEALS_PER_STEP = 200;
/** Nearer the head than this, blocks are always read one by one, and a missing one is no cause for alarm. */
const LONG_LAG_BLOCKS = 150;
/** Ten minutes. A longer lag is made up by account, however many deals have ended. */
const MAX_LAG_BLOCKS = 1500;
/** A catch-up asks about ended deals' accounts too while there are no more than this. Otherwise the round does. */
const FEW_ACCOUNTS = 2000;
/** Blocks are read for this long after the last need, which covers a sweep's arrival and gas that comes back. */
const LINGER_BLOCKS = 25;
const CONFIRM_AGAIN_BLOCKS = 25;
/** Allows for a database whose clock is ahead of the chain's. */
const CLOCK_MARGIN_MILLISECONDS = 60_000;

/** Returns the last block read. One that is not indexed is waited for, never skipped. */
async function readBlocks(deps: WatcherDependencies, after: number, upTo: number): Promise<number> {
  const skipped: SkippedRow[] = [];
  const replies = await Promise.allSettled(
    Array.from({ length: upTo - after }, (_, index) =>
      deps.chain.blockTransactions(after + 1 + index, (row) => skipped.push(row)),
    ),
  );
  const blocks: ChainTransaction[][] = [];
  for (const reply of replies) {
    if (reply.status === "rejected" && blocks.length === 0) throw reply.reason;
    if (reply.status === "rejected" || reply.value === null) break;
    blocks.push(reply.value);
  }
  await storeOurs(deps, blocks.flat(), skipped);
  return after + blocks.length;
}

async function hasAtMost(
  { db }: WatcherDependencies,
  accounts: number,
  condition = sql.fragment`true`,
): Promise<boolean> {
  return !(await db.exists(sql.unsafe`
    SELECT 1 FROM ton_wallets WHERE ${condition} UNION ALL SELECT 1 FROM jetton_wallets WHERE ${condition}
    OFFSET ${accounts} LIMIT 1`));
}

/** After an outage, asking about each wallet can take far fewer calls than reading each block. */
async function isCheaperByAccount(deps: WatcherDependencies, lagBlocks: number): Promise<boolean> {
  if (lagBlocks < LONG_LAG_BLOCKS) return false;
  if (await hasAtMost(deps, FEW_ACCOUNTS)) return true;
  return lagBlocks >= MAX_LAG_BLOCKS && hasAtMost(deps, (lagBlocks * WALLETS_PER_CALL) / 2, sql.fragment`active`);
}

/**
 * Returns the block up to which the accounts stand in for the blocks. They lack whatever a missing block holds, so
 * that is no further than the first gap. The gap is looked for first, since it may be filled while they are read.
 */
async function catchUpByAccount(
  deps: WatcherDependencies,
  after: number,
  upTo: number,
  signal?: AbortSignal,
  isIdle = false,
) {
  const whole = after < upTo ? await deps.chain.indexedThrough(after + 1, upTo) : after;
  const activeOnly = isIdle || !(await hasAtMost(deps, FEW_ACCOUNTS));
  if (!(await syncAccounts(deps, activeOnly, signal))) return after;
  await trustedHead(deps);
  return whole;
}

/** Deals can be opened and paid before the watcher's first step, so their blocks count too. */
async function firstCursor(deps: WatcherDependencies, head: ChainHead, signal?: AbortSignal): Promise<number | null> {
  const since = await oldestOpenWalletTime(deps.db);
  const before = since && (await deps.chain.lastBlockBefore(new Date(since.getTime() - CLOCK_MARGIN_MILLISECONDS)));
  const reached = await catchUpByAccount(deps, Math.min(before ?? head.seqno, head.seqno), head.seqno, signal);
  return signal?.aborted ? null : reached;
}

async function alertUnreadBlock({ db }: WatcherDependencies, seqno: number, head: ChainHead): Promise<void> {
  const message =
    `TON Center does not give block ${seqno}, although its head is at ${head.seqno}. ` +
    "The block may hold a deposit, so no deal expires until it has been read.";
  await db.transaction((tx) => addEvents(tx, [alert("block_unread", String(seqno), { message, seqno })]));
}

async function confirmDueDeposits(deps: WatcherDependencies, head: ChainHead): Promise<number> {
  const dealIds = await deps.db.anyFirst(sql.type(z.object({ dealId: z.string() }))`
    SELECT deal_id FROM ton_wallets WHERE attend_at_seqno <= ${head.seqno}
    ORDER BY attend_at_seqno LIMIT ${DEALS_PER_STEP}`);
  await forEachWallet(dealIds, (dealId) =>
    deps.confirmDeposits(dealId, head).catch(async (error: unknown) => {
      deps.log.warn({ err: error, dealId }, "could not look at a deal's deposits; will try again");
      await deps.db.query(sql.unsafe`
        UPDATE ton_wallets SET attend_at_seqno = ${head.seqno + CONFIRM_AGAIN_BLOCKS} WHERE deal_id = ${dealId}`);
    }),
  );
  return dealIds.length;
}

/** One watcher serves every deal, and its idle cost does not depend on how many are open. */
export function createWatcher(deps: WatcherDependencies): Watcher {
  let checkedUpTo = "";
  /** The block that could not be read, the head at the first try, and the head at the last catch-up by account. */
  let stuck: { seqno: number; sinceSeqno: number; syncedAtSeqno: number } | null = null;

  /** The head when blocks were last needed. */
  let neededAtSeqno = Number.NEGATIVE_INFINITY;
  let isIdle = false;

  function tryByAccount(after: number, upTo: number, signal?: AbortSignal): Promise<number> {
    return catchUpByAccount(deps, after, upTo, signal, isIdle).catch((error: unknown) => {
      deps.log.warn({ err: error }, "could not catch up account by account; reading blocks meanwhile");
      return after;
    });
  }

  /** The cursor waits for the block, while the wallets are kept up to date by account. */
  async function waitAt(seqno: number, cause: "missing" | "failed", head: ChainHead, signal?: AbortSignal) {
    if (stuck?.seqno !== seqno) stuck = { seqno, sinceSeqno: head.seqno, syncedAtSeqno: seqno };
    // One failed request for an old block is no news, while a 404 for it is.
    const waitedBlocks = head.seqno - (cause === "missing" ? seqno : stuck.sinceSeqno);
    if (waitedBlocks >= LONG_LAG_BLOCKS) await alertUnreadBlock(deps, seqno, head);
    if (await isCheaperByAccount(deps, head.seqno - stuck.syncedAtSeqno)) {
      stuck.syncedAtSeqno = head.seqno;
      await tryByAccount(seqno, seqno, signal);
    }
  }

  async function advance(from: number, head: ChainHead, signal?: AbortSignal): Promise<number> {
    if (from >= head.seqno) return from;
    const byAccount = await isCheaperByAccount(deps, head.seqno - from);
    const count = byAccount || stuck?.seqno === from + 1 ? 1 : BLOCKS_PER_STEP;
    const reached = await readBlocks(deps, from, Math.min(from + count, head.seqno)).catch(async (error: unknown) => {
      await waitAt(from + 1, "failed", head, signal);
      throw error;
    });
    if (reached === from) {
      await waitAt(from + 1, "missing", head, signal);
      return from;
    }
    if (!byAccount) return reached;
    const caughtUp = await tryByAccount(reached, head.seqno, signal);
    if (caughtUp > reached) return caughtUp;
    // The next step meets the same failure and reports it, from the block that this one has reached.
    return readBlocks(deps, reached, reached + BLOCKS_PER_STEP).catch(() => reached);
  }

  /** A block that is missing is waited for, and alerts, as at any other time. */
  async function advanceIdly(from: number, head: ChainHead, signal?: AbortSignal): Promise<number> {
    const reached = from < head.seqno ? await tryByAccount(from, head.seqno, signal) : from;
    await continueRound(deps).catch((error: unknown) =>
      deps.log.warn({ err: error }, "could not check ended deals' wallets; will try again"),
    );
    return reached > from ? reached : advance(from, head, signal);
  }

  return {
    async step(signal) {
      const { head, cursor } = await trustedHead(deps);
      // After the head: a deal that opens later can be paid only in a later block.
      if (await needsBlocks(deps.db)) neededAtSeqno = head.seqno;
      isIdle = head.seqno - neededAtSeqno > LINGER_BLOCKS;
      const from = cursor.blockSeqno;
      let reached = from;
      let attended: number;
      let moreHops: boolean;
      try {
        if (from === null) reached = await firstCursor(deps, head, signal);
        else reached = await (isIdle ? advanceIdly : advance)(from, head, signal);
      } finally {
        // Deposits that were found by account get their confirmations even while no block can be read.
        if (reached !== from || head.seqno > cursor.headSeqno) await moveCursor(deps.db, reached, head);
        attended = await confirmDueDeposits(deps, head);
        moreHops = await followHops(deps, head);
      }
      const moreBlocks = reached !== null && reached !== from && reached < head.seqno;
      return { behind: moreBlocks || moreHops || attended === DEALS_PER_STEP, idle: isIdle };
    },

    needsBlocks: () => needsBlocks(deps.db),

    async continueRound() {
      if (!isIdle) await continueRound(deps);
    },

    async checkNextWallets() {
      const wallets = await listAccounts(deps.db, { after: checkedUpTo, limit: WALLETS_PER_CALL, activeOnly: true });
      checkedUpTo = wallets[WALLETS_PER_CALL - 1]?.address ?? "";
      await checkWallets(deps, wallets);
    },
  };
}
