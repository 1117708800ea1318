import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import pg from "pg";

/** `safeFrom` is the oldest schema whose processes can go on working after this migration. */
export type Applied = { version: number; name: string; md5: string; safeFrom: number };
export type Migration = Applied & { script: string };

/** `isReleased` says that they are listed in 0.1.0's table, `schema_migrations`, and not yet in ours. */
export type History = { applied: Applied[]; isReleased: boolean };

const folder = new URL("./migrations/", import.meta.url);

/** A migration without this line is safe for no older process. */
const safeFromLine = /^-- Safe from schema (\d+)\.$/m;

/** The schema that this code was written for. */
export const SCHEMA_VERSION = Math.max(...readdirSync(folder).map((file) => Number.parseInt(file, 10) || 0));

export function parseMigration(version: number, name: string, script: string): Migration {
  const safeFrom = Number(safeFromLine.exec(script)?.[1] ?? version);
  return { version, name, md5: createHash("md5").update(script).digest("hex"), safeFrom, script };
}

export function readMigrations(): Migration[] {
  return readdirSync(folder)
    .sort()
    .flatMap((file) => {
      const [, version, name] = /^(\d+)\.do\.(.+)\.sql$/.exec(file) ?? [];
      if (!name) return [];
      const script = readFileSync(new URL(file, folder), "utf8").replaceAll("\r\n", "\n");
      return parseMigration(Number(version), name, script);
    });
}

/** Unlike `to_regclass`, it sees a table that was made while this transaction waited for its lock. */
async function canRead(client: pg.Client, schema: string, table: string, columns: string[]): Promise<boolean> {
  const { rowCount } = await client.query(
    `SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute ON attrelid = c.oid
     WHERE nspname = $1 AND relname = $2 AND attname = ANY ($3)
       AND (relname <> 'schema_migrations' OR has_table_privilege(c.oid, 'SELECT'))`,
    [schema, table, columns],
  );
  return rowCount === columns.length;
}

/**
 * Many tools call their table `schema_migrations`. Rows in it are ours only if they carry the checksums of our own
 * scripts, and the tables that those make are beside it.
 */
export async function readHistory(client: pg.Client, schema: string, known: Migration[]): Promise<History> {
  const prefix = pg.escapeIdentifier(schema);
  if (await canRead(client, schema, "holdfast_migrations", ["version"])) {
    const { rows } = await client.query(
      `SELECT version, name, md5, safe_from AS "safeFrom" FROM ${prefix}.holdfast_migrations`,
    );
    return { applied: rows, isReleased: false };
  }
  const mayBeOurs =
    (await canRead(client, schema, "schema_migrations", ["version", "name", "md5", "run_at"])) &&
    (await canRead(client, schema, "ledger_account_versions", ["snapshot"]));
  if (!mayBeOurs) return { applied: [], isReleased: false };
  const { rows } = await client.query(`SELECT version::text, md5::text FROM ${prefix}.schema_migrations`);
  const applied = known.filter(({ version, md5 }) =>
    rows.some((row) => row.version === `${version}` && row.md5 === md5),
  );
  return { applied, isReleased: applied.length > 0 };
}

/** Makes our table, with the rows of 0.1.0's where there are any. The search path is the schema. */
export async function startHistory(client: pg.Client, { applied, isReleased }: History): Promise<void> {
  if (applied.length > 0 && !isReleased) return;
  await client.query(`
    CREATE TABLE IF NOT EXISTS holdfast_migrations (
      version integer PRIMARY KEY, name text NOT NULL, md5 text NOT NULL, run_at timestamptz NOT NULL DEFAULT now(),
      safe_from integer NOT NULL)`);
  if (!isReleased) return;
  await client.query(
    `INSERT INTO holdfast_migrations
     SELECT version::text::int, name, md5, coalesce(run_at, now()), version::text::int
     FROM schema_migrations WHERE md5 = ANY ($1)`,
    [applied.map(({ md5 }) => md5)],
  );
  // Without its table 0.1.0 would take the database for empty. With this row it says that it is too old, and stops.
  // A table that also has a host's rows or columns is the host's, whose own tool would trip over the row.
  await client.query(`
    INSERT INTO schema_migrations (version, name) SELECT '14', 'continued in holdfast_migrations'
    WHERE (SELECT count(*) FROM pg_attribute
           WHERE attrelid = 'schema_migrations'::regclass AND attnum > 0 AND NOT attisdropped) = 4
      AND (SELECT count(*) FROM schema_migrations) = 1 + (SELECT count(*) FROM holdfast_migrations)
      AND EXISTS (SELECT FROM schema_migrations WHERE version::text = '0' AND md5 IS NULL)`);
}
