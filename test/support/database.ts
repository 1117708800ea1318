import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject } from "vitest";
import { type Database, openDatabase } from "../../src/db/pool.ts";

export type TestDatabase = { db: Database; url: string; close(): Promise<void> };

async function administer(serverUrl: string, statement: string): Promise<void> {
  const client = new pg.Client(new URL("/postgres", serverUrl).href);
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

/** A database of the test's own, on the run's Postgres. It has every migration, unless `migrated` is false. */
export async function createTestDatabase({
  migrated = true,
  templateUrl = inject("templateDatabaseUrl"),
} = {}): Promise<TestDatabase> {
  const name = `test_${randomBytes(8).toString("hex")}`;
  const template = migrated ? new URL(templateUrl).pathname.slice(1) : "template0";
  await administer(templateUrl, `CREATE DATABASE ${name} TEMPLATE ${template}`);
  const url = new URL(`/${name}`, templateUrl).href;
  const db = await openDatabase({ databaseUrl: url });
  return {
    db,
    url,
    async close() {
      await db.end();
      await administer(templateUrl, `DROP DATABASE ${name} WITH (FORCE)`);
    },
  };
}
