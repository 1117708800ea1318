import pg from "pg";
import { bindFunctions } from "./bind-functions.ts";
import { clientConfig, type DatabaseTarget, withClient, withinTime } from "./driver/client.ts";
import { ANSWER_TIMEOUT_MILLISECONDS, inspectServer } from "./driver/server.ts";
import { settingsForTransaction } from "./driver/session-settings.ts";
import { type Applied, type Migration, readHistory, readMigrations, startHistory } from "./migration-history.ts";
import { scopedName } from "./schema.ts";
import { DatabaseSetupError } from "./unavailable.ts";

/** A migration may run long, but not wait for ever: everyone who needs the same table waits behind it. */
const timeouts = { statementTimeoutMilliseconds: 0, lockTimeoutMilliseconds: 120_000, idleTimeoutMilliseconds: 60_000 };
const nameIsTaken = "To give Holdfast a schema of its own, set DATABASE_SCHEMA, or schema in openLedger.";
const notAllowed = "Create that schema, and migrate as the role that owns it.";
const adviceByCode = new Map([
  ...["42P07", "42723", "42710"].map((code) => [code, nameIsTaken] as const),
  ...["42501", "3F000"].map((code) => [code, notAllowed] as const),
]);

function withSchema<T>(given: string | DatabaseTarget, work: (client: pg.Client, schema: string) => Promise<T>) {
  const target = typeof given === "string" ? { databaseUrl: given } : given;
  return withClient(clientConfig(target), async (client) => work(client, (await inspectServer(client, target)).schema));
}

const latest = (migrations: Applied[]) => Math.max(0, ...migrations.map(({ version }) => version));

function findMissing(known: Migration[], applied: Applied[]): Migration[] {
  if (applied.some(({ safeFrom }) => safeFrom > latest(known))) {
    throw new DatabaseSetupError(
      `The database is at schema ${latest(applied)}, newer than the ${latest(known)} that this Holdfast knows, and not marked as safe for it. Upgrade it.`,
    );
  }
  return known.filter(({ version }) => !applied.some((each) => each.version === version));
}

function assertUnchanged(known: Migration[], applied: Applied[]): void {
  const changed = known.find(({ version, md5 }) =>
    applied.some((each) => each.version === version && each.md5 !== md5),
  );
  if (changed)
    throw new DatabaseSetupError(`Migration ${changed.version} is not the one that this database was given.`);
}

async function apply(client: pg.Client, schema: string, known: Migration[], upToVersion: number): Promise<string[]> {
  const history = await readHistory(client, schema, known);
  const missing = findMissing(known, history.applied).filter(({ version }) => version <= upToVersion);
  assertUnchanged(known, history.applied);
  if (missing.length === 0) return [];

  // IF NOT EXISTS would ask for the right to create a schema even where there is one.
  const { rowCount } = await client.query("SELECT FROM pg_namespace WHERE nspname = $1", [schema]);
  if (rowCount === 0) await client.query(`CREATE SCHEMA ${pg.escapeIdentifier(schema)}`);
  await startHistory(client, history);
  const record = "INSERT INTO holdfast_migrations (version, name, md5, safe_from) VALUES ($1, $2, $3, $4)";
  for (const { version, name, md5, safeFrom, script } of missing) {
    await client.query(script);
    await client.query(record, [version, name, md5, safeFrom]);
  }
  await bindFunctions(client, schema);
  return missing.map(({ name }) => name);
}

/**
 * Applies the missing migrations, all or none, and returns their names. Safe to run twice at once. Its lock and its
 * settings end with its one transaction, so it leaves nothing on a pooler's connection.
 */
export function migrate(
  target: string | DatabaseTarget,
  upToVersion = Number.POSITIVE_INFINITY,
  known = readMigrations(),
): Promise<string[]> {
  return withSchema(target, async (client, schema) => {
    await withinTime(client, ANSWER_TIMEOUT_MILLISECONDS, async () => {
      await client.query("START TRANSACTION ISOLATION LEVEL READ COMMITTED");
      await client.query(settingsForTransaction({ schema, ...timeouts }));
    });
    await client.query("SELECT pg_advisory_xact_lock(hashtext($1))", [scopedName("holdfast.migrate", schema)]);
    const names = await apply(client, schema, known, upToVersion).catch((cause: pg.DatabaseError) => {
      const advice = adviceByCode.get(cause.code ?? "");
      if (!advice) throw cause;
      throw new DatabaseSetupError(`Cannot migrate the schema "${schema}": ${cause.message}. ${advice}`, { cause });
    });
    await client.query("COMMIT");
    return names;
  });
}

/** Throws unless the database has the schema that this code was written for, or a later one that is safe for it. */
export function assertSchemaIsCurrent(target: string | DatabaseTarget): Promise<void> {
  return withSchema(target, async (client, schema) => {
    const known = readMigrations();
    const { applied } = await withinTime(client, ANSWER_TIMEOUT_MILLISECONDS, () => readHistory(client, schema, known));
    if (findMissing(known, applied).length === 0) return;
    const where = applied.length === 0 ? ` Its tables are not in "${schema}"; DATABASE_SCHEMA says where to look.` : "";
    throw new DatabaseSetupError(
      `The database is at schema ${latest(applied)} and this Holdfast needs ${latest(known)}.${where} Run "holdfast migrate".`,
    );
  });
}
