import { hash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import Postgrator from "postgrator";
import { migrate } from "../../src/db/migrate.ts";

export const dumpsFolder = join(import.meta.dirname, "dumps");
const migrationsFolder = join(import.meta.dirname, "../../src/db/migrations");

export function migrationChecksums(): Record<string, string> {
  const read = (name: string) => readFileSync(join(migrationsFolder, name), "utf8").replaceAll("\r\n", "\n");
  return Object.fromEntries(readdirSync(migrationsFolder).map((name) => [name, hash("sha256", read(name))]));
}

async function connected<T>(url: string, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(url);
  await client.connect();
  return work(client).finally(() => client.end());
}

const FIRST_RELEASE_SCHEMA = 8;

/** 0.1.0 left its migrations to Postgrator, which listed them in a table `schema_migrations`. */
export function migrateAsFirstRelease(url: string): Promise<unknown> {
  return connected(url, (client) =>
    new Postgrator({
      driver: "pg",
      migrationPattern: `${migrationsFolder}/*.sql`,
      schemaTable: "schema_migrations",
      newline: "LF",
      execQuery: (query) => client.query(query),
      execSqlScript: async (script) => void (await client.query(script)),
    }).migrate(String(FIRST_RELEASE_SCHEMA)),
  );
}

async function tablesOf(client: pg.Client): Promise<{ name: string; columns: string[] }[]> {
  const { rows } = await client.query(`
    SELECT relname AS name, array_agg(quote_ident(attname) ORDER BY attnum) AS columns
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
    WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition
      AND relname NOT IN ('schema_migrations', 'holdfast_migrations')
    GROUP BY relname ORDER BY relname`);
  return rows;
}

/** Every row and sequence as plain SQL, for a database that has the same migrations. It refuses an empty table. */
export function dumpData(url: string): Promise<string> {
  return connected(url, async (client) => {
    const lines = async (query: string) => (await client.query({ text: query, rowMode: "array" })).rows.flat();
    await client.query("BEGIN ISOLATION LEVEL REPEATABLE READ");
    const tables = await tablesOf(client);
    const statements = [
      "BEGIN;",
      ...(await lines(`
        SELECT DISTINCT format('SELECT ledger_ensure_partition(%L);', date_trunc('month', created_at))
        FROM ledger_postings`)),
      "-- Triggers have had their say, and the migrations' own rows are among these.",
      "SET LOCAL session_replication_role = replica;",
      `TRUNCATE ${tables.map(({ name }) => name).join(", ")};`,
    ];
    for (const { name, columns } of tables) {
      const values = columns.map((column) => `quote_nullable(${column})`).join(", ");
      const rows = await lines(`SELECT '(' || concat_ws(', ', ${values}) || ')' FROM ${name}`);
      if (rows.length === 0) throw new Error(`The table ${name} is empty. Have the recorder put a row in it.`);
      statements.push(
        `INSERT INTO ${name} (${columns.join(", ")}) OVERRIDING SYSTEM VALUE VALUES\n${rows.join(",\n")};`,
      );
    }
    const sequences = await lines(`
      SELECT format('SELECT setval(%L, %s);', sequencename, last_value) FROM pg_sequences
      WHERE last_value IS NOT NULL ORDER BY sequencename`);
    return [...statements, ...sequences, "COMMIT;\n"].join("\n");
  });
}

/** Takes an empty database to the dump's schema, loads it, and names the tables that are still empty. */
export async function loadDump(url: string, schema: number, dump: string): Promise<string[]> {
  await (schema <= FIRST_RELEASE_SCHEMA ? migrateAsFirstRelease(url) : migrate(url, schema));
  return connected(url, async (client) => {
    await client.query(dump);
    const empty = [];
    for (const { name } of await tablesOf(client)) {
      if ((await client.query(`SELECT FROM ${name} LIMIT 1`)).rowCount === 0) empty.push(name);
    }
    return empty;
  });
}
