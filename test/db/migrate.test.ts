import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { assertSchemaIsCurrent, migrate } from "../../src/db/migrate.ts";
import { createTestDatabase } from "../support/database.ts";

async function open(options?) {
  const database = await createTestDatabase(options);
  onTestFinished(() => database.close());
  return database;
}

test("two migrations at once apply everything once", async () => {
  const { url } = await open({ migrated: false });
  await expect(assertSchemaIsCurrent(url)).rejects.toThrow(/holdfast migrate/);
  const runs = await Promise.all([migrate(url), migrate(url)]);
  expect(runs.filter((names) => names.length > 0)).toHaveLength(1);
  expect(runs.flat()[0]).toBe("ledger");
  await assertSchemaIsCurrent(url);
});

test("a migration that fails leaves nothing behind", async () => {
  const { db, url } = await open({ migrated: false });
  await db.query(sql.unsafe`CREATE TABLE account_balances ()`);
  await expect(migrate(url)).rejects.toThrow(/already exists/);
  expect(await db.oneFirst(sql.unsafe`SELECT to_regclass('ledger_books')`)).toBeNull();
});

test("a schema from a newer Holdfast is refused", async () => {
  const { db, url } = await open();
  await db.query(sql.unsafe`INSERT INTO holdfast_migrations (version, name, md5) VALUES (9999, 'later', '')`);
  await expect(migrate(url)).rejects.toThrow(/schema 9999, newer/);
  await expect(assertSchemaIsCurrent(url)).rejects.toThrow(/schema 9999, newer/);
});
