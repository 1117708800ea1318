import { sql } from "slonik";
import type { Database } from "../../../db/pool.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import type { Chain, ChainTransaction } from "../rules/chain.ts";
import { UnreadableReplyError } from "../ton-center/error.ts";
import { readWallet } from "../wallets/store.ts";
import { findAccounts, type KnownAccount, unreadableAlert } from "./accounts.ts";
import { readCursor } from "./cursor.ts";
import { ingest } from "./ingest.ts";
import { trustedHead } from "./trusted-head.ts";

export type SyncDependencies = { db: Database; chain: Chain };

const MAX_PAGES_AT_ONCE = 100;

export async function alertUnreadable(
  db: Database,
  account: KnownAccount,
  cause = "TON Center sent an unreadable row for it in accountStates.",
): Promise<void> {
  const { dealId } = await readWallet(db, account.address);
  await db.transaction((tx) => addEvents(tx, [unreadableAlert(account, dealId, cause)]));
}

async function readPage({ db, chain }: SyncDependencies, address: string, lastLt: bigint): Promise<ChainTransaction[]> {
  try {
    return await chain.accountTransactions(address, lastLt);
  } catch (error) {
    if (error instanceof UnreadableReplyError) await alertUnreadable(db, { address, lastLt }, error.message);
    throw error;
  }
}

/** Reads the account's own list up to `targetLt`. False means that the indexer does not show all of it yet. */
export async function fetchMissing(deps: SyncDependencies, wallet: KnownAccount, targetLt: bigint): Promise<boolean> {
  let { lastLt } = wallet;
  for (let page = 0; page < MAX_PAGES_AT_ONCE && lastLt < targetLt; page++) {
    const transactions = await readPage(deps, wallet.address, lastLt);
    if (transactions.length === 0) return false;
    await trustedHead(deps);
    const result = await ingest(deps.db, wallet.address, transactions);
    if (result.gap) return false;
    lastLt = result.lastLt;
  }
  return lastLt >= targetLt;
}

/** Asks the chain about these wallets, and books whatever the blocks did not show. True if none is left behind. */
export async function syncWallets(deps: SyncDependencies, wallets: readonly KnownAccount[]): Promise<boolean> {
  if (wallets.length === 0) return true;
  const states = await deps.chain.accountStates(wallets.map(({ address }) => address));
  let complete = true;
  for (const wallet of wallets) {
    const state = states.get(wallet.address);
    if (!state) await alertUnreadable(deps.db, wallet);
    if (!state || !(await fetchMissing(deps, wallet, state.lastLt))) complete = false;
  }
  return complete;
}

/**
 * Records the moment up to which the history of a wallet and its jetton wallet is known in full, by the blocks and by its own list.
 * False means "not yet as far as `moment`".
 */
export async function checkWalletThrough(
  deps: SyncDependencies & { shardLagSeconds: number },
  address: string,
  moment: Date,
): Promise<boolean> {
  const { readThrough } = await readCursor(deps.db);
  // A shard's block reaches the masterchain some time after it was made.
  const through = new Date((readThrough?.getTime() ?? 0) - deps.shardLagSeconds * 1000);
  if (through <= moment) return false;
  const { jettonWallet } = await readWallet(deps.db, address);
  const accounts = await findAccounts(deps.db, jettonWallet ? [address, jettonWallet] : [address]);
  if (!(await syncWallets(deps, accounts))) return false;
  await trustedHead(deps);
  // The account's state can trail a block that has shown more of the wallet.
  const { rowCount } = await deps.db.query(sql.unsafe`
    UPDATE ton_wallets SET checked_through = greatest(checked_through, ${through.toISOString()})
    WHERE address = ${address} AND seen_lt <= last_lt
      AND NOT EXISTS (SELECT FROM jetton_wallets WHERE owner_address = ${address} AND seen_lt > last_lt)`);
  return rowCount > 0;
}
