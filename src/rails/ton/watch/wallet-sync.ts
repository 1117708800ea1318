import { sql } from "slonik";
import type { Database } from "../../../db/pool.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import type { Chain, ChainTransaction } from "../rules/chain.ts";
import { UnreadableReplyError } from "../ton-center/error.ts";
import { readWallet, type Wallet } from "../wallets/store.ts";
import { readCursor } from "./cursor.ts";
import { ingest } from "./ingest.ts";
import { trustedHead } from "./trusted-head.ts";

export type SyncDependencies = { db: Database; chain: Chain };

type KnownWallet = Pick<Wallet, "address" | "lastLt">;

const MAX_PAGES_AT_ONCE = 100;

/** What cannot be read holds up all the wallet's money, so it alerts: once for each point at which it sticks. */
export async function alertUnreadable(
  db: Database,
  { address, lastLt }: KnownWallet,
  cause = "TON Center sent an unreadable row for it in accountStates.",
): Promise<void> {
  const { dealId } = await readWallet(db, address);
  const message = `Wallet ${address} cannot be checked, so its deposits, payments and expiry may wait. ${cause}`;
  const facts = { message, dealId, wallet: address, afterLt: lastLt };
  await db.transaction((tx) => addEvents(tx, [alert("wallet_unreadable", `${address}:${lastLt}`, facts)]));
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
export async function fetchMissing(deps: SyncDependencies, wallet: KnownWallet, targetLt: bigint): Promise<boolean> {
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
export async function syncWallets(deps: SyncDependencies, wallets: readonly KnownWallet[]): Promise<boolean> {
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
 * Records the moment up to which a wallet's history is known in full, by the blocks and by its own list.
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
  if (!(await syncWallets(deps, [await readWallet(deps.db, address)]))) return false;
  await trustedHead(deps);
  // The account's state can trail a block that has shown more of the wallet.
  const { rowCount } = await deps.db.query(sql.unsafe`
    UPDATE ton_wallets SET checked_through = greatest(checked_through, ${through.toISOString()})
    WHERE address = ${address} AND seen_lt <= last_lt`);
  return rowCount > 0;
}
