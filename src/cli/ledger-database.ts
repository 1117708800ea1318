import { assertSchemaIsCurrent } from "../db/migrate.ts";
import { type Database, openDatabase } from "../db/pool.ts";
import { databaseSettings, logSettings } from "../settings/groups.ts";
import { readSettings } from "../settings/read.ts";
import { commandContext } from "./environment.ts";

/** For the commands that need Postgres and nothing else. */
export async function withDatabase<Result>(work: (db: Database) => Promise<Result>): Promise<Result> {
  const { database } = readSettings(commandContext().env, { log: logSettings, database: databaseSettings });
  await assertSchemaIsCurrent(database);
  const db = await openDatabase(database);
  try {
    return await work(db);
  } finally {
    await db.end();
  }
}
