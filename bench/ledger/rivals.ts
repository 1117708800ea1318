import { readFile } from "node:fs/promises";
import pg from "pg";
import { parseDatabaseUrl } from "../../src/db/driver/url.ts";
import type { Bench } from "../support/part.ts";
import { queryOnce } from "../support/postgres.ts";
import { ASSET, CONNECTIONS, type Side } from "./side.ts";

/** Gives a function that runs a prepared statement and returns its `id`. No connection closes between rounds. */
function connect(url: string, defer: Bench["defer"]) {
  const pool = new pg.Pool({ ...parseDatabaseUrl(url), max: CONNECTIONS, idleTimeoutMillis: 0 });
  // A lost connection also fails the next query, which is where it is reported.
  pool.on("error", () => {});
  defer(() => pool.end());
  return async (name: string, text: string, values: unknown[] = []): Promise<string> => {
    const [row] = (await pool.query<{ id: string }>({ name, text, values })).rows;
    if (!row) throw new Error(`${text} returned no row`);
    return row.id;
  };
}

export async function openBaseline({ createDatabase, defer }: Bench): Promise<Side> {
  const url = await createDatabase();
  await queryOnce(url, await readFile(new URL("baseline.sql", import.meta.url), "utf8"));
  const idFrom = connect(url, defer);
  return {
    name: "baseline",
    url,
    openAccount: () => idFrom("open", "INSERT INTO accounts DEFAULT VALUES RETURNING id"),
    transfer: (...values) => idFrom("transfer", "SELECT transfer($1, $2, $3) AS id", values),
    countStored: "SELECT count(*) AS stored FROM transfers WHERE id = ANY ($1)",
    readAccounts: `
      SELECT a.id, a.balance, sum(e.amount) AS total, count(*) AS entries
      FROM accounts a JOIN entries e ON e.account_id = a.id WHERE a.id = ANY ($1) GROUP BY a.id`,
  };
}

/** Calls a pgledger that is already installed, through its public functions and views. */
export function openPgledger(url: string, { defer }: Bench): Side {
  const idFrom = connect(url, defer);
  return {
    name: "pgledger",
    url,
    openAccount: () => idFrom("open", "SELECT id FROM pgledger_create_account($1, $2)", ["holdfast-bench", ASSET]),
    transfer: (...values) => idFrom("transfer", "SELECT id FROM pgledger_create_transfer($1, $2, $3)", values),
    countStored: "SELECT count(*) AS stored FROM pgledger_transfers_view WHERE id = ANY ($1)",
    readAccounts: `
      SELECT a.id, a.balance, sum(e.amount) AS total, count(*) AS entries
      FROM pgledger_accounts_view a JOIN pgledger_entries_view e ON e.account_id = a.id
      WHERE a.id = ANY ($1) GROUP BY a.id, a.balance`,
  };
}
