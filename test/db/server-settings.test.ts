import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { judgeServer } from "../../src/db/driver/server.ts";
import { migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { isWritable } from "../../src/db/writable.ts";
import { openLedger } from "../../src/ledger/index.ts";
import { createTestDatabase } from "../support/database.ts";
import { queryOn } from "./query.ts";

async function databaseWith(settings: Record<string, string>, options?) {
  const { url, close } = await createTestDatabase(options);
  onTestFinished(close);
  const name = new URL(url).pathname.slice(1);
  const alter = (change) => queryOn(new URL("/postgres", url).href, `ALTER DATABASE ${name} ${change}`);
  for (const [setting, value] of Object.entries(settings)) await alter(`SET ${setting} = '${value}'`);
  return { url, name, alter };
}

test("the database's defaults reach neither migrations nor the pool", async () => {
  const unkind = {
    default_transaction_isolation: "serializable",
    DateStyle: "SQL, DMY",
    TimeZone: "Asia/Kolkata",
    synchronous_commit: "off",
    lock_timeout: "1ms",
    transaction_timeout: "1h",
    array_nulls: "off",
    quote_all_identifiers: "on",
  };
  const { url } = await databaseWith(unkind, { migrated: false });
  await Promise.all([migrate(url), migrate(url)]);
  const db = await openDatabase({ databaseUrl: url });
  onTestFinished(() => db.end());
  const values = sql.unsafe`SELECT current_setting(name) FROM unnest(${sql.array(Object.keys(unkind), "text")}) AS name`;
  expect(await db.anyFirst(values)).toEqual(["read committed", "ISO, MDY", "UTC", "on", "0", "0", "on", "off"]);
});

test("a stricter synchronous_commit is kept", async () => {
  const { url } = await databaseWith({ synchronous_commit: "remote_apply" }, { migrated: false });
  const db = await openDatabase({ databaseUrl: url });
  onTestFinished(() => db.end());
  expect(await db.oneFirst(sql.unsafe`SHOW synchronous_commit`)).toBe("remote_apply");
});

test("a read-only server is read, is UNAVAILABLE for writes, and works again once it is writable", async () => {
  const { url, alter } = await databaseWith({ default_transaction_read_only: "on" });
  const [ledger, db] = await Promise.all([
    openLedger({ databaseUrl: url, migrate: true }),
    openDatabase({ databaseUrl: url }),
  ]);
  onTestFinished(() => Promise.all([ledger.close(), db.end()]));
  const create = () => ledger.createAccount({ id: "alice", policy: "NoOverdraft" });
  expect(await ledger.balance("PLATFORM", "UGX")).toMatchObject({ ledger: 0n });
  await expect(create()).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(await isWritable(db)).toBe(false);
  await alter("RESET ALL");
  expect(await isWritable(db)).toBe(true);
  await expect.poll(create).toMatchObject({ id: "alice" });
});

test("an encoding other than UTF-8 is refused by name", async () => {
  const { url, name } = await databaseWith({}, { migrated: false });
  await queryOn(
    url,
    `CREATE DATABASE ${name}_latin TEMPLATE template0 ENCODING 'LATIN1' LOCALE_PROVIDER libc LOCALE 'C'`,
  );
  onTestFinished(() => queryOn(url, `DROP DATABASE ${name}_latin WITH (FORCE)`));
  const databaseUrl = `${url}_latin`;
  for (const start of [migrate, openDatabase, openLedger]) {
    await expect(start({ databaseUrl })).rejects.toThrow(/encoding is LATIN1.*UTF-8/);
  }
});

test("a server on which no trigger would fire is refused", async () => {
  const { url } = await databaseWith({ session_replication_role: "replica" }, { migrated: false });
  await expect(openDatabase({ databaseUrl: url })).rejects.toThrow(/session_replication_role/);
});

test("a version that is too old is refused, and fsync = off earns a warning", () => {
  const sound = { versionNumber: 150000, version: "15.0", encoding: "UTF8", fsync: "on", replicationRole: "origin" };
  expect(judgeServer(sound)).toEqual([]);
  expect(judgeServer({ ...sound, fsync: "off" })).toEqual([expect.stringContaining("fsync = off")]);
  expect(() => judgeServer({ ...sound, versionNumber: 140013, version: "14.13" })).toThrow(/15 or later.*14\.13/);
});
