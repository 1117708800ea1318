import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { assertSchemaIsCurrent, migrate } from "../../src/db/migrate.ts";
import { createTestDatabase } from "../support/database.ts";
import { migrateAsFirstRelease } from "../upgrade/dump.ts";
import { queryOn } from "./query.ts";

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

test.each([
  ["Rails's", "(version varchar PRIMARY KEY)", "('20240101120000')"],
  ["golang-migrate's", "(version bigint PRIMARY KEY, dirty boolean)", "(3, false)"],
  [
    "another Postgrator's",
    "(version bigint, name text, md5 text, run_at timestamptz)",
    "(1, 'ledger', 'other', now())",
  ],
])("%s schema_migrations is no obstacle, here or in another schema, and is left as it was", async (_, columns, row) => {
  const { url } = await open({ migrated: false });
  await queryOn(url, "CREATE SCHEMA auth");
  const tables = ["public.schema_migrations", "auth.schema_migrations"];
  for (const table of tables)
    await queryOn(url, `CREATE TABLE ${table} ${columns}; INSERT INTO ${table} VALUES ${row}`);
  const read = () => Promise.all(tables.map((table) => queryOn(url, `TABLE ${table}`)));
  const before = await read();
  expect((await migrate(url))[0]).toBe("ledger");
  await assertSchemaIsCurrent(url);
  expect(await read()).toEqual(before);
});

test("the table of 0.1.0 is adopted, after which 0.1.0 finds a schema that is too new, and cannot pay", async () => {
  const { url } = await open({ migrated: false });
  await migrateAsFirstRelease(url);
  await expect(assertSchemaIsCurrent(url)).rejects.toThrow(/at schema 8 and/);
  const applied = (await Promise.all([migrate(url), migrate(url)])).flat();
  expect(applied.filter((name) => ["ledger", "recovery", "schemas"].includes(name))).toEqual(["schemas"]);
  await assertSchemaIsCurrent(url);

  const released = (table) => `SELECT name, md5, run_at FROM ${table} WHERE version BETWEEN 1 AND 8 ORDER BY version`;
  expect(await queryOn(url, released("holdfast_migrations"))).toEqual(
    await queryOn(url, released("schema_migrations")),
  );
  expect(await queryOn(url, "SELECT max(version) > 8 AS newer FROM schema_migrations")).toEqual([{ newer: true }]);
  await expect(queryOn(url, "SELECT enter_payment_gate()")).rejects.toThrow(/too old/);
  await expect(queryOn(url, "INSERT INTO ton_attempts DEFAULT VALUES")).rejects.toThrow(/too old/);
});

test("a host's table into which 0.1.0 wrote its rows gives them up, and gets no more", async () => {
  const { url } = await open({ migrated: false });
  await queryOn(url, "CREATE TABLE schema_migrations (version varchar PRIMARY KEY)");
  await migrateAsFirstRelease(url);
  const before = await queryOn(url, "INSERT INTO schema_migrations VALUES ('20240101120000'); TABLE schema_migrations");
  expect(await migrate(url)).not.toContain("ledger");
  await assertSchemaIsCurrent(url);
  expect(await queryOn(url, "TABLE schema_migrations")).toEqual(before);
});

test("a migration that differs from the one applied is refused", async () => {
  const { url } = await open();
  await queryOn(url, "UPDATE holdfast_migrations SET md5 = 'other' WHERE version = 3");
  await expect(migrate(url)).rejects.toThrow(/Migration 3 is not the one/);
});
