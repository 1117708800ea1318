import { fileURLToPath } from "node:url";
import pg from "pg";
import Postgrator from "postgrator";
import { parseDatabaseUrl } from "./connection.ts";

// Postgrator takes a glob, and the folder that Holdfast is installed in may have glob characters in its name.
const migrationsFolder = fileURLToPath(new URL("./migrations", import.meta.url)).replace(/[*?[\]{}()!\\]/g, "\\$&");

async function withMigrator<T>(
  databaseUrl: string,
  work: (migrator: Postgrator, client: pg.Client) => Promise<T>,
): Promise<T> {
  const client = new pg.Client({ ...parseDatabaseUrl(databaseUrl), connectionTimeoutMillis: 10_000 });
  // A lost connection also rejects the query in flight, which is where it is reported.
  client.on("error", () => {});
  await client.connect().catch((cause: NodeJS.ErrnoException) => {
    if (cause.syscall || !cause.message) throw cause;
    throw new Error(`Cannot connect to Postgres: ${cause.message.trim()}. Check DATABASE_URL.`, { cause });
  });
  try {
    const migrator = new Postgrator({
      driver: "pg",
      migrationPattern: `${migrationsFolder}/*.sql`,
      schemaTable: "schema_migrations",
      newline: "LF",
      execQuery: (query) => client.query(query),
      execSqlScript: async (script) => void (await client.query(script)),
    });
    return await work(migrator, client);
  } finally {
    await client.end();
  }
}

async function readVersions(migrator: Postgrator): Promise<{ stored: number; known: number }> {
  const stored = await migrator.getDatabaseVersion();
  const known = await migrator.getMaxVersion();
  if (stored > known) {
    throw new Error(
      `The database is at schema ${stored}, newer than the ${known} that this Holdfast knows. Upgrade it.`,
    );
  }
  return { stored, known };
}

/** Applies the missing migrations, all or none, and returns their names. Safe to run twice at once. */
export function migrate(databaseUrl: string, upToVersion?: number): Promise<string[]> {
  return withMigrator(databaseUrl, async (migrator, client) => {
    await client.query("SELECT pg_advisory_lock(hashtext('holdfast.migrate'))");
    await client.query("BEGIN");
    await readVersions(migrator);
    const applied = await migrator.migrate(upToVersion?.toString());
    await client.query("COMMIT");
    return applied.map((migration) => migration.name);
  });
}

/** Throws unless the database has exactly the schema that this code was written for. */
export function assertSchemaIsCurrent(databaseUrl: string): Promise<void> {
  return withMigrator(databaseUrl, async (migrator) => {
    const { stored, known } = await readVersions(migrator);
    if (stored < known) {
      throw new Error(`The database is at schema ${stored} and this Holdfast needs ${known}. Run "holdfast migrate".`);
    }
  });
}
