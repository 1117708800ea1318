import { randomUUID } from "node:crypto";
import { mnemonicNew } from "@ton/crypto";
import pg from "pg";
import { sql } from "slonik";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { preparedWrite } from "../../src/db/prepared.ts";
import { inSnapshot } from "../../src/db/snapshot.ts";
import { isDatabaseUnavailable } from "../../src/db/unavailable.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { startHttpServer } from "../../src/http/start.ts";
import { openLedger } from "../../src/ledger/index.ts";
import { startWorker } from "../../src/worker/worker.ts";
import { startServers } from "../deploy/servers.ts";
import { runHoldfast } from "../support/stack.ts";
import { lacksHosting, startHosting } from "./hosting.ts";
import { queryOn } from "./query.ts";

const log = createLogger(process.env.LOG_LEVEL ?? "silent");
const schema = "escrow";
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const move = (from, to, amount) => ({
  key: randomUUID(),
  type: "MOVE",
  entries: [
    { account: from, asset: "USD", debit: amount },
    { account: to, asset: "USD", credit: amount },
  ],
});

async function open(options) {
  const ledger = await openLedger({ schema, migrate: true, ...options });
  onTestFinished(() => ledger.close());
  return ledger;
}

/** Three processes' worth of callers try to spend 150 of a wallet's 100, and read meanwhile. */
async function runTraffic(options) {
  const ledgers = await Promise.all(times(3, () => open(options)));
  const [ledger] = ledgers;
  await ledger.createAccount({ id: "bank", policy: "ExternalAccount" });
  for (const id of ["wallet", "shop"]) await ledger.createAccount({ id, policy: "NoOverdraft" });
  await ledger.transfer(move("bank", "wallet", 100n));
  const outcomes = await Promise.all(
    times(30, async (caller) => {
      const own = [];
      for (let step = 0; step < 5; step++) {
        const transfer = ledgers[caller % 3].transfer(move("wallet", "shop", 1n));
        own.push(await transfer.then(() => "posted").catch((error) => error.code ?? error));
        await ledgers[caller % 3].balance("shop", "USD");
      }
      return own;
    }),
  );
  expect(outcomes.flat().sort()).toEqual([...times(50, () => "INSUFFICIENT_FUNDS"), ...times(100, () => "posted")]);
  expect(await ledger.balance("shop", "USD")).toMatchObject({ ledger: 100n });
  expect(await ledger.balanceFromEntries("wallet", "USD")).toBe(0n);
  await ledger.seal();
  expect(await ledger.verifySeal()).toMatchObject({ ok: true });
}

describe.skipIf(lacksHosting())("on Postgres 15, as no superuser, in a schema beside a host's tables", () => {
  let hosting: Awaited<ReturnType<typeof startHosting>>;
  beforeAll(async () => {
    hosting = await startHosting();
  });
  afterAll(() => hosting?.close());

  async function expectHostUntouched({ name }) {
    const [found] = await hosting.administer(
      `SELECT (SELECT json_agg(m) FROM schema_migrations m) AS migrations, current_setting('server_version_num')::int / 10000 AS major,
        (SELECT count(*)::int FROM (TABLE deals UNION ALL TABLE audit_log UNION ALL TABLE ledger_accounts) AS each) AS rows,
        (SELECT count(*)::int FROM pg_tables WHERE schemaname = 'public') AS tables`,
      name,
    );
    expect(found).toEqual({ major: 15, migrations: [{ version: "20240101" }], rows: 0, tables: 4 });
  }

  test.each([
    ["transaction", { DATABASE_POOLER: "transaction" }],
    ["session", {}],
  ])(
    "the service pays a deal beside ledger traffic, through PgBouncer in %s mode",
    async (mode, pooler) => {
      const [host, servers] = await Promise.all([hosting.createHostDatabase(), startServers({ migrated: false })]);
      onTestFinished(servers.close);
      const env = {
        ...pooler,
        DATABASE_URL: host.url(mode),
        DATABASE_SCHEMA: schema,
        API_TOKEN: randomUUID(),
        ADMIN_TOKEN: randomUUID(),
        HTTP_PORT: "0",
        TEMPORAL_CONFIG_FILE: servers.temporal.profileFile,
        TON_NETWORK: "testnet",
        TON_MNEMONIC: (await mnemonicNew()).join(" "),
        TONCENTER_URL: servers.sandbox.url,
        TONCENTER_REQUESTS_PER_SECOND: "1000",
        TON_SHARD_LAG_SECONDS: "0",
      };
      const migration = runHoldfast(["migrate"], { env });
      expect(await migration.exited, migration.output()).toBe(0);
      expect(await hosting.administer("SELECT FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);

      const [server, worker] = await Promise.all([startHttpServer(env, log), startWorker(env, log)]);
      onTestFinished(() => Promise.all([server.stop(), worker.stop()]));
      async function call(path, body?) {
        const headers = { authorization: `Bearer ${env.API_TOKEN}`, "x-admin-token": env.ADMIN_TOKEN };
        const init = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
        const reply = await fetch(server.url + path, init);
        expect(reply.ok, await reply.clone().text()).toBe(true);
        return reply.json();
      }

      async function payDeal() {
        const chain = sandboxClient(servers.sandbox.url);
        const [dealId, payoutAddress, amountNano] = [randomUUID(), await chain.addressOf("owner"), 10_000_000_000n];
        const terms = { dealId, advertiserId: "a", ownerId: "o", amountNano: `${amountNano}`, payoutAddress };
        const { depositAddress } = await call("/api/v1/deals", terms);
        const deal = `/api/v1/deals/${dealId}`;
        const afterBlock = (read) => () => chain.mine().then(read);
        await chain.send({ from: "advertiser", to: depositAddress, amountNano });
        await expect
          .poll(
            afterBlock(() => call(deal)),
            { interval: 300 },
          )
          .toMatchObject({ status: "FUNDED" });
        await call(`${deal}/markDelivered`, { actor: { role: "owner", id: "o" } });
        await call(`${deal}/confirmDelivery`, { actor: { role: "advertiser", id: "a" } });
        await expect
          .poll(
            afterBlock(() => call(deal)),
            { interval: 300 },
          )
          .toMatchObject({ status: "COMPLETED_RELEASED" });
        await expect
          .poll(
            afterBlock(() => chain.received(payoutAddress)),
            { interval: 300 },
          )
          .toMatchObject([{ amountNano: 9_000_000_000n }]);
      }
      await Promise.all([payDeal(), runTraffic({ databaseUrl: env.DATABASE_URL, pooler: pooler.DATABASE_POOLER })]);
      expect(await call("/admin/reconciliation", {})).toMatchObject({ ok: true });
      await call("/readyz");
      await expectHostUntouched(host);
    },
    240_000,
  );

  test.each(["direct", "transaction"])("the library needs no setting for the way: %s", async (way) => {
    const host = await hosting.createHostDatabase();
    await runTraffic({ databaseUrl: host.url(way) });
    await expectHostUntouched(host);
  });

  test("nothing is left on a pooler's connections for the host to find", async () => {
    const host = await hosting.createHostDatabase();
    await runTraffic({ databaseUrl: host.url("transaction") });
    const [{ count }] = await hosting.administer(
      `SELECT count(*)::int FROM pg_stat_activity WHERE datname = '${host.name}'`,
    );
    const clients = times(count, () => new pg.Client(host.url("transaction")));
    onTestFinished(() => Promise.all(clients.map((client) => client.end())));
    for (const client of clients) {
      await client.connect();
      // The open transaction keeps this connection, so the next client gets another.
      const [, { rows }] = await client.query(`BEGIN;
        SELECT current_schema() AS schema, current_setting('DateStyle') AS dates, current_setting('statement_timeout') AS timeout,
          current_setting('transaction_isolation') AS isolation, (SELECT count(*)::int FROM pg_prepared_statements) AS prepared`);
      expect(rows).toEqual([
        { schema: "public", dates: "SQL, DMY", timeout: "0", isolation: "serializable", prepared: 0 },
      ]);
    }
  });

  test.each(["direct", "session", "transaction"])(
    "each statement and transaction has its settings: %s",
    async (way) => {
      const host = await hosting.createHostDatabase();
      const db = await openDatabase({ databaseUrl: host.url(way), schema, statementTimeoutMilliseconds: 9000 });
      onTestFinished(() => db.end());
      const read = (session) =>
        session.one(sql.unsafe`
        SELECT current_schema()::text AS schema, current_setting('synchronous_commit') AS sync, to_timestamp(86400) AS day,
          current_setting('transaction_isolation') AS isolation, current_setting('statement_timeout') AS timeout`);
      const wanted = { schema, sync: "on", day: new Date(86_400_000), isolation: "read committed", timeout: "9s" };
      expect(await read(db)).toEqual(wanted);
      expect(await db.transaction(read)).toEqual(wanted);
      expect(await inSnapshot(db, read)).toEqual({ ...wanted, isolation: "repeatable read" });
      expect(db).toMatchObject({ isPooled: way !== "direct", warnings: [expect.stringContaining("fsync = off")] });
    },
  );

  test("behind a pooler a failure undoes its own transaction, and only that", async () => {
    const host = await hosting.createHostDatabase();
    const db = await openDatabase({ databaseUrl: host.url("transaction"), schema });
    onTestFinished(() => db.end());
    await db.query(sql.unsafe`CREATE TABLE notes (n int PRIMARY KEY)`);
    const insert = (n) => preparedWrite`INSERT INTO notes VALUES (${n})`;
    const duplicate = { code: "23505" };
    await db.connect(async (connection) => {
      expect(await connection.query(insert(1))).toMatchObject({ rowCount: 1 });
      await expect(connection.query(insert(1))).rejects.toMatchObject(duplicate);
      const careless = connection.transaction(async (tx) => {
        for (const n of [2, 1]) await tx.query(insert(n));
        await tx.query(sql.unsafe`SELECT 1`).catch(() => {});
      });
      await expect(careless).rejects.toMatchObject(duplicate);
      await connection.transaction(async (tx) => {
        await tx.query(insert(3));
        await expect(tx.transaction((nested) => nested.query(insert(1)))).rejects.toMatchObject(duplicate);
      });
      await connection.transaction(async () => {});
    });
    expect(await db.anyFirst(sql.unsafe`SELECT n FROM notes ORDER BY n`)).toEqual([1, 3]);
  });

  test.each([
    ["direct", (url) => url.replace(/:\w+@/, ":wrong@"), /authentication failed/],
    ["transaction", (url) => url.replace(/:\w+@/, ":wrong@"), /authentication failed/],
    ["direct", (url) => `${url}_not`, /does not exist/],
    ["transaction", (url) => `${url}?options=-c%20jit%3Doff`, /unsupported startup parameter/],
    ["direct", (url) => `${url}?sslmode=require`, /sslrootcert/],
    ["transaction", (url) => `${url}?sslmode=no-verify`, /does not support SSL/],
  ])("a lasting fault is named, and is not UNAVAILABLE: %s, %s", async (way, spoil, message) => {
    const host = await hosting.createHostDatabase();
    const error = await openLedger({ databaseUrl: spoil(host.url(way)), schema }).catch((error) => error);
    expect(error.message).toMatch(message);
    expect(error.code).not.toBe("UNAVAILABLE");
    expect(isDatabaseUnavailable(error)).toBe(false);
  });

  test("a URL as a host hands it out is taken", async () => {
    const url = (await hosting.createHostDatabase()).url("direct").replace("127.0.0.1", "localhost");
    const verified = `sslmode=require&channel_binding=require&connect_timeout=10&sslrootcert=${hosting.authorityPath}`;
    expect(await migrate({ databaseUrl: `${url}?${verified}`, schema })).toContain("ledger");
    expect(await migrate({ databaseUrl: `${url}?sslmode=no-verify&channel_binding=require`, schema })).toEqual([]);
  });

  test("a role with no schema to work in is told so", async () => {
    const databaseUrl = (await hosting.createHostDatabase()).url("direct");
    await expect(migrate(databaseUrl)).rejects.toThrow(/"public": permission denied.*role that owns it/);
    await expect(migrate({ databaseUrl, schema: "other" })).rejects.toThrow(/"other": permission denied/);
  });

  test("while Postgres is stopped every call is answered, and none of them runs later", async () => {
    const host = await hosting.createHostDatabase();
    const ledger = await open({ databaseUrl: host.url("direct") });
    await hosting.whileStopped(async () => {
      const calls = times(100, (n) =>
        ledger.createAccount({ id: `a${n}`, policy: "NoOverdraft" }).catch(({ code }) => code),
      );
      expect(await Promise.all(calls)).toEqual(times(100, () => "UNAVAILABLE"));
    });
    await ledger.createAccount({ id: "after", policy: "NoOverdraft" });
    const made = await queryOn(host.url("direct"), "SELECT id FROM escrow.ledger_accounts WHERE book_id = 'default'");
    expect(made).toEqual([{ id: "after" }]);
  });
});
