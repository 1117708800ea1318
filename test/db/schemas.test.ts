import { globSync, readFileSync } from "node:fs";
import pg from "pg";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { openListener } from "../../src/db/listener.ts";
import { assertSchemaIsCurrent, migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { scopedName } from "../../src/db/schema.ts";
import { openLedger } from "../../src/ledger/index.ts";
import { enterGate, setFrozen } from "../../src/runtime/controls/gate.ts";
import { createTestDatabase } from "../support/database.ts";
import { queryOn } from "./query.ts";

const { url, close } = await createTestDatabase({ migrated: false });
const pools = {};

beforeAll(async () => {
  await queryOn(url, "CREATE TABLE deals (); CREATE TABLE audit_log ()");
  for (const schema of ["one", "user"]) {
    await migrate({ databaseUrl: url, schema });
    pools[schema] = await openDatabase({ databaseUrl: url, schema });
  }
});

afterAll(async () => {
  await Promise.all(Object.values(pools).map((db) => db.end()));
  await close();
});

test("a host's table that is in the way is named, with the way out", async () => {
  await expect(migrate(url)).rejects.toThrow(/"audit_log" already exists.*DATABASE_SCHEMA/);
  await expect(assertSchemaIsCurrent(url)).rejects.toThrow(/not in "public"; DATABASE_SCHEMA/);
});

test("two schemas are two ledgers", async () => {
  const [one, other] = await Promise.all(["one", "user"].map((schema) => openLedger({ databaseUrl: url, schema })));
  onTestFinished(() => Promise.all([one.close(), other.close()]));
  await one.createAccount({ id: "alice", policy: "NoOverdraft" });
  await expect(other.balance("alice", "USD")).rejects.toMatchObject({ code: "NOT_FOUND" });
});

test("within writes to its own ledger's schema, and not to the one on the host's search path", async () => {
  const [ledger, host] = [await openLedger({ databaseUrl: url, schema: "one" }), new pg.Client(url)];
  onTestFinished(() => Promise.all([ledger.close(), host.end()]));
  await host.connect();
  await host.query('SET search_path = "user"; BEGIN');
  const tx = ledger.within(host);
  for (const id of ["from", "to"]) await tx.createAccount({ id, policy: "SystemAccount" });
  const entries = [
    { account: "from", asset: "USD", debit: 5n },
    { account: "to", asset: "USD", credit: 5n },
  ];
  await tx.transfer({ key: "within", type: "MOVE", entries });
  await host.query("COMMIT");
  expect(await ledger.balance("to", "USD")).toEqual({ ledger: 5n, available: 5n });
  expect((await host.query("SELECT FROM ledger_entries")).rowCount).toBe(0);
});

test("without the setting, the schema is the one on the search path that has the tables", async () => {
  const db = await openDatabase({ databaseUrl: `${url}?options=-csearch_path%3Dpublic,one` });
  onTestFinished(() => db.end());
  expect(db.schema).toBe("one");
});

test.each(["Escrow", "a.b", 'a"b', "pg_temp", "", "a".repeat(64)])("the schema %j is refused", async (schema) => {
  await expect(openLedger({ databaseUrl: url, schema })).rejects.toMatchObject({ code: "INVALID_INPUT" });
});

test("every function finds its own tables, whatever the caller's search path", async () => {
  const loose = `
    SELECT proname FROM pg_proc WHERE pronamespace = 'one'::regnamespace AND prosqlbody IS NULL
      AND NOT coalesce('search_path=one, pg_temp' = ANY (proconfig), false)`;
  expect(await queryOn(url, loose)).toEqual([]);
  const versions = await queryOn(
    url,
    `SET search_path = "user";
     INSERT INTO one.ledger_accounts (id, book_id, policy) VALUES ('direct', 'default', 'NoOverdraft');
     SELECT version FROM one.ledger_account_versions WHERE id = 'direct'`,
  );
  expect(versions).toEqual([{ version: 1 }]);
});

test("no lock or channel, in a function or in the source, has a name that two schemas would share", async () => {
  const shared =
    /(pg_(try_)?advisory\w*\((?!\s*hashtext\((holdfast_scoped\(|\$1))|pg_notify\((?!holdfast_scoped\()|\bNOTIFY \w).*/g;
  const functions = await queryOn(url, "SELECT prosrc FROM pg_proc WHERE pronamespace = 'one'::regnamespace");
  const sources = globSync(["src/**/*.ts", "activities/**/*.ts"]).map((file) => readFileSync(file, "utf8"));
  expect([...functions.map(({ prosrc }) => prosrc), ...sources].flatMap((text) => text.match(shared) ?? [])).toEqual(
    [],
  );
});

test("the payment gate holds up its own schema's freeze, and no other's", async () => {
  const freeze = (db) =>
    setFrozen(db, "OWNER_PENDING:o", true, { actor: { role: "operator", id: "o" }, reason: "A test" });
  const [entered, leave] = [Promise.withResolvers(), Promise.withResolvers()];
  const inside = pools.one.transaction((tx) =>
    enterGate(tx)
      .then(entered.resolve)
      .then(() => leave.promise),
  );
  await entered.promise;
  await freeze(pools.user);
  const own = freeze(pools.one);
  const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
  await expect.poll(() => queryOn(url, waiting)).toHaveLength(1);
  leave.resolve();
  await Promise.all([inside, own]);
});

test("a wake-up is announced on its own schema's channel, where its listener waits", async () => {
  const client = new pg.Client(url);
  const listener = openListener(url, "holdfast_wakeups", pools.one);
  onTestFinished(() => Promise.all([client.end(), listener.close()]));
  await client.connect();
  const channels = ["public", "user", "one"].map((schema) => scopedName("holdfast_wakeups", schema));
  const heard = [];
  client.on("notification", ({ channel }) => heard.push(channel));
  for (const channel of channels) await client.query(`LISTEN ${channel}`);
  const { signal } = new AbortController();
  await listener.wait(1, signal);
  await pools.one.query(sql.unsafe`INSERT INTO wakeups OVERRIDING SYSTEM VALUE SELECT * FROM wakeups WHERE false`);
  await listener.wait(600_000, signal);
  await expect.poll(() => heard).toEqual([channels[2]]);
});
