import PQueue from "p-queue";
import type { Logger } from "../../../common/log.ts";
import type { ChainTransaction, SkippedRow } from "../rules/chain.ts";
import { oursAmong } from "../wallets/store.ts";
import { listAccounts, markBehind, type WatchedAccount } from "./accounts.ts";
import { ingest } from "./ingest.ts";
import { trustedHead } from "./trusted-head.ts";
import { alertUnreadable, fetchMissing, type SyncDependencies } from "./wallet-sync.ts";

/** The watcher's work on many wallets at once, in which one wallet's trouble stops no other. */

export type WatchDependencies = SyncDependencies & { log: Logger };

export const WALLETS_PER_CALL = 100;
const WALLETS_AT_ONCE = 4;

/** Lets all finish before it throws. */
export async function forEachWallet<T>(items: Iterable<T>, work: (item: T) => Promise<void>): Promise<void> {
  const queue = new PQueue({ concurrency: WALLETS_AT_ONCE });
  const results = await Promise.allSettled([...items].map((item) => queue.add(() => work(item))));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

/** A wallet that cannot be brought up to `lt` is left to the per-account check, and so holds back no other. */
async function catchUp(
  deps: WatchDependencies,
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

/** Books what some blocks show of our wallets. */
export async function storeOurs(
  deps: WatchDependencies,
  transactions: ChainTransaction[],
  skipped: SkippedRow[],
): Promise<void> {
  const byAccount = Map.groupBy(transactions, ({ account }) => account);
  const ourWallets = await oursAmong(deps.db, [...byAccount.keys(), ...skipped.map(({ account }) => account)]);
  if (ourWallets.size > 0) await trustedHead(deps);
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

export async function checkWallets(deps: WatchDependencies, wallets: readonly WatchedAccount[]): Promise<void> {
  const states = await deps.chain.accountStates(wallets.map(({ address }) => address));
  if (wallets.some(({ address, lastLt }) => states.get(address)?.lastLt !== lastLt)) await trustedHead(deps);
  await forEachWallet(wallets, async (wallet) => {
    const state = states.get(wallet.address);
    if (state) return catchUp(deps, wallet.address, state.lastLt, () => fetchMissing(deps, wallet, state.lastLt));
    await alertUnreadable(deps.db, wallet);
    // An active wallet is asked about again anyway.
    if (!wallet.active) await markBehind(deps.db, wallet.address, null);
  });
}

/** False if it was stopped before the last. */
export async function syncAccounts(
  deps: WatchDependencies,
  activeOnly: boolean,
  signal?: AbortSignal,
): Promise<boolean> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    if (signal?.aborted) return false;
    const wallets = await listAccounts(deps.db, { after, limit: WALLETS_PER_CALL, activeOnly });
    await checkWallets(deps, wallets);
    after = wallets[WALLETS_PER_CALL - 1]?.address;
  }
  return true;
}
