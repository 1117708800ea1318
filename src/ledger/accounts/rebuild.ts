import { sql } from "slonik";
import { z } from "zod";
import type { Database, Queryable, Transaction } from "../../db/pool.ts";
import { timestamp } from "../write/session.ts";
import { lockAccount } from "../write/store.ts";
import { type EntrySum, sumEntries } from "./entry-sums.ts";

const ACCOUNTS_A_STEP = 200;
/** An account with fewer entries than this is checked along with the others of its step, with no lock. */
const FEW_ENTRIES = 1_000;

export type Rebuilt = { accounts: number; corrected: { account: string; asset: string }[] };

function nextAccounts(db: Database, after: string) {
  return db.any(sql.type(z.object({ id: z.string(), needsCheck: z.boolean() }))`
    SELECT a.id, EXISTS (
      SELECT FROM (SELECT * FROM account_balances WHERE account_id = a.id) AS b
      FULL JOIN (
        SELECT asset, sum(amount_nano) AS total, max(ledger_entry_id(transfer_id, position)) AS last, sum(count(*)) OVER () AS entries
        FROM (SELECT * FROM ledger_postings WHERE account_id = a.id LIMIT ${FEW_ENTRIES}) AS few GROUP BY asset) AS e USING (asset)
      FULL JOIN (
        SELECT asset, sum(amount_nano) AS held FROM ledger_holds WHERE account_id = a.id AND status = 'open' GROUP BY asset
      ) AS h USING (asset)
      WHERE e.entries = ${FEW_ENTRIES}
        OR (b.balance_nano, b.held_nano, b.last_entry_id) IS DISTINCT FROM (coalesce(e.total, 0), coalesce(h.held, 0), e.last)
    ) AS needs_check
    FROM (SELECT id FROM ledger_accounts WHERE id > ${after} ORDER BY id LIMIT ${ACCOUNTS_A_STEP}) AS a ORDER BY a.id`);
}

/** The recursion hops from asset to asset in the index, past the entries between. */
function assetsOf(db: Queryable, account: string) {
  return db.anyFirst(sql.type(z.object({ asset: z.string() }))`
    WITH RECURSIVE used (asset) AS (
      SELECT min(asset) FROM ledger_postings WHERE account_id = ${account}
      UNION ALL
      SELECT (SELECT min(asset) FROM ledger_postings WHERE account_id = ${account} AND asset > used.asset)
      FROM used WHERE asset IS NOT NULL)
    SELECT asset FROM used WHERE asset IS NOT NULL
    UNION SELECT asset FROM ledger_holds WHERE account_id = ${account} AND status = 'open'
    UNION SELECT asset FROM account_balances WHERE account_id = ${account}
    ORDER BY asset`);
}

/** Says whether the row was wrong or missing. */
async function storeBalance(
  tx: Transaction,
  account: string,
  asset: string,
  { total, last }: EntrySum,
): Promise<boolean> {
  const { rowCount } = await tx.query(sql.unsafe`
    INSERT INTO account_balances AS b
    SELECT ${account}, ${asset}, ${total}, coalesce(sum(amount_nano), 0), ${last?.id ?? null},
      greatest(clock_timestamp(), ${timestamp(last?.createdAt ?? new Date(0))})
    FROM ledger_holds WHERE account_id = ${account} AND asset = ${asset} AND status = 'open'
    ON CONFLICT (account_id, asset) DO UPDATE SET balance_nano = excluded.balance_nano, held_nano = excluded.held_nano,
      last_entry_id = excluded.last_entry_id, updated_at = greatest(b.updated_at, excluded.updated_at)
    WHERE (b.balance_nano, b.held_nano, b.last_entry_id)
      IS DISTINCT FROM (excluded.balance_nano, excluded.held_nano, excluded.last_entry_id)`);
  return rowCount > 0;
}

/** Adds up with no lock, and holds the account's writers back only for the entries that came meanwhile. */
async function rebuildAccount(db: Database, account: string): Promise<Rebuilt["corrected"]> {
  const sums = new Map<string, EntrySum>();
  for (const asset of await assetsOf(db, account)) sums.set(asset, await sumEntries(db, { account, asset }));
  return db.transaction(async (tx) => {
    // `lockAccount` leaves the service's shared accounts to the write.
    await tx.query(sql.unsafe`SELECT 1 FROM ledger_accounts WHERE id = ${account} FOR NO KEY UPDATE`);
    await lockAccount(tx, account);
    const corrected = [];
    for (const asset of await assetsOf(tx, account)) {
      const sum = await sumEntries(tx, { account, asset }, sums.get(asset));
      if (await storeBalance(tx, account, asset, sum)) corrected.push({ account, asset });
    }
    return corrected;
  });
}

/** Makes `account_balances` agree with the entries and open holds, one account at a time, beside any writers. */
export async function rebuildBalances(db: Database): Promise<Rebuilt> {
  const rebuilt: Rebuilt = { accounts: 0, corrected: [] };
  for (let after = ""; ; ) {
    const accounts = await nextAccounts(db, after);
    for (const { id, needsCheck } of accounts) {
      if (needsCheck) rebuilt.corrected.push(...(await rebuildAccount(db, id)));
      after = id;
    }
    rebuilt.accounts += accounts.length;
    if (accounts.length < ACCOUNTS_A_STEP) return rebuilt;
  }
}
