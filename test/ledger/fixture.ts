import { randomUUID } from "node:crypto";
import pg from "pg";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { readBalance } from "../../src/ledger/accounts/balances.ts";
import { type Ledger, openLedger } from "../../src/ledger/index.ts";
import { post } from "../../src/ledger/write/post.ts";
import { createTestDatabase, type TestDatabase } from "../support/database.ts";

export function transfer(from, to, amount, { asset = "TON", ...extra } = {}) {
  const entries = [
    { account: from, asset, debit: amount },
    { account: to, asset, credit: amount },
  ];
  return { kind: "transfer", key: randomUUID(), type: "TEST", entries, ...extra };
}

export function codes(outcomes) {
  return outcomes.map((outcome) => outcome.refusal?.code ?? outcome.status);
}

/** Balances of the read model that differ from the entries and holds, and entries whose running balance is wrong. */
export function discrepancies(db) {
  return db.any(sql.unsafe`
    SELECT account_id FROM account_balances
    FULL JOIN (
      SELECT account_id, asset, sum(credit_nano) - sum(debit_nano) AS total, max(id) AS last
      FROM ledger_entries GROUP BY 1, 2) AS entries USING (account_id, asset)
    FULL JOIN (
      SELECT account_id, asset, sum(amount_nano) AS held
      FROM ledger_holds WHERE status = 'open' GROUP BY 1, 2) AS holds USING (account_id, asset)
    WHERE (balance_nano, held_nano, last_entry_id) IS DISTINCT FROM (coalesce(total, 0), coalesce(held, 0), last)
    UNION ALL
    SELECT account_id FROM (
      SELECT *, sum(amount_nano) OVER (PARTITION BY account_id, asset ORDER BY created_at, transfer_id) AS running
      FROM ledger_postings) AS postings
    WHERE running <> balance_after_nano`);
}

/** A database for the file. After the last test, its read model must agree with its entries. */
export function useLedger() {
  let database: TestDatabase;
  beforeAll(async () => {
    database = await createTestDatabase();
  });
  afterAll(async () => {
    try {
      expect(await discrepancies(database.db)).toEqual([]);
    } finally {
      await database.close();
    }
  });
  const ledger = {
    get db() {
      return database.db;
    },
    /** Slonik would retry a deadlock and so hide it. */
    transaction: (work) => database.db.transaction(work, 0),
    post: (operations, options?) => ledger.transaction((tx) => post(tx, operations, { origin: "caller", ...options })),
    codes: async (...operations) => codes(await ledger.post(operations)),
    balance: (account, asset = "TON") => readBalance(database.db, account, asset),
    account: (policy = "NoOverdraft", { floor = null, book = "default" } = {}) =>
      database.db.oneFirst(sql.unsafe`
        INSERT INTO ledger_accounts (id, book_id, policy, floor_nano)
        VALUES (${randomUUID()}, ${book}, ${policy}, ${floor}) RETURNING id`),
    /** A NoOverdraft account with this balance, and the unlimited account that it came from. */
    async funded(amount) {
      const [account, world] = [await ledger.account(), await ledger.account("ExternalAccount")];
      expect(await ledger.codes(transfer(world, account, amount))).toEqual(["applied"]);
      return [account, world];
    },
  };
  return ledger;
}

/** A transfer as the library takes it. */
export function move(from, to, amount, extra = {}) {
  const { kind: _, ...input } = transfer(from, to, amount, extra);
  return input;
}

export const times = (length, build) => Array.from({ length }, (_, n) => build(n));

/** "ok", or the code of the refusal. */
export const codeOf = (call) =>
  call.then(
    () => "ok",
    (error) => error.code ?? Promise.reject(error),
  );

/** A host's own connection, for the length of the test. */
export async function connectClient(connectionString, config = {}) {
  const client = new pg.Client({ connectionString, ...config });
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

export async function allPages(read) {
  const items = [];
  for (let cursor: string | undefined; cursor !== null; ) {
    const page = await read(cursor);
    items.push(...page.items);
    cursor = page.nextCursor;
  }
  return items;
}

/** The library on a database of its own. */
export async function openBooks() {
  const database = await createTestDatabase();
  const ledger: Ledger = await openLedger({ databaseUrl: database.url });
  const account = async (policy = "NoOverdraft", extra = {}) =>
    (await ledger.createAccount({ id: randomUUID(), policy, ...extra })).id;
  return {
    db: database.db,
    url: database.url,
    ledger,
    account,
    async funded(amount) {
      const [id, world] = [await account(), await account("ExternalAccount")];
      await ledger.transfer(move(world, id, amount));
      return [id, world];
    },
    /** Runs SQL with the triggers off, as a superuser could. */
    tamper: (statements) =>
      database.db.transaction(async (tx) => {
        await tx.query(sql.unsafe`SET LOCAL session_replication_role = replica`);
        for (const statement of statements) await tx.query(statement);
      }),
    async close() {
      await ledger.close();
      await database.close();
    },
  };
}

/** `openBooks` for the file. After the last test, its read model must agree with its entries and its seal must hold. */
export function useBooks() {
  const books = {} as Awaited<ReturnType<typeof openBooks>>;
  beforeAll(async () => {
    Object.assign(books, await openBooks());
  });
  afterAll(async () => {
    try {
      expect(await discrepancies(books.db)).toEqual([]);
      await books.ledger.seal();
      expect((await books.ledger.verifySeal()).breaks).toEqual([]);
    } finally {
      await books.close();
    }
  });
  return books;
}
