import { once } from "node:events";
import { createServer } from "node:net";
import { sql } from "slonik";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { assertSchemaIsCurrent } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { isDatabaseUnavailable } from "../../src/db/unavailable.ts";
import { listen, tcpProxy } from "../deploy/network.ts";
import { createTestDatabase } from "../support/database.ts";
import { queryOn } from "./query.ts";

const database = await createTestDatabase({ migrated: false });
afterAll(database.close);
const one = sql.unsafe`SELECT 1`;
const at = (port) => Object.assign(new URL(database.url), { port }).href;

test("when connecting fails, all of many more calls than connections are answered", async () => {
  const proxy = await tcpProxy(Number(new URL(database.url).port));
  const db = await openDatabase({ databaseUrl: at(proxy.port) });
  onTestFinished(() => db.end());
  await proxy.close();
  const calls = Array.from({ length: 100 }, () => db.query(one).catch(isDatabaseUnavailable));
  expect(await Promise.all(calls)).toEqual(Array(100).fill(true));
});

test("a call that gave up waiting for a connection never begins", async () => {
  const db = await openDatabase({ databaseUrl: database.url, poolSize: 1, waitTimeoutMilliseconds: 50 });
  onTestFinished(() => db.end());
  const done = Promise.withResolvers();
  const holding = db.connect(() => done.promise);
  expect(await db.query(sql.unsafe`CREATE TABLE late ()`).catch(isDatabaseUnavailable)).toBe(true);
  done.resolve();
  await holding;
  expect(await db.oneFirst(sql.unsafe`SELECT to_regclass('late')`)).toBeNull();
});

test("a server that accepts and says nothing is given up after connect_timeout", async () => {
  const server = createServer();
  const silent = await listen(server);
  onTestFinished(silent.close);
  const [answer] = await Promise.all([
    assertSchemaIsCurrent(`${at(silent.port)}?connect_timeout=1`).catch(isDatabaseUnavailable),
    once(server, "connection"),
  ]);
  expect(answer).toBe(true);
});

test("a password that stops working is no passing fault", async () => {
  const role = `${new URL(database.url).pathname.slice(1)}_role`;
  await queryOn(database.url, `CREATE ROLE ${role} LOGIN PASSWORD 'first'`);
  onTestFinished(() => queryOn(database.url, `DROP ROLE ${role}`));
  const url = Object.assign(new URL(database.url), { username: role, password: "first" });
  const db = await openDatabase({ databaseUrl: url.href });
  onTestFinished(() => db.end());
  await queryOn(database.url, `ALTER ROLE ${role} PASSWORD 'second'`);
  const error = await db.query(one).catch((error) => error);
  expect(error.message).toMatch(/password authentication failed/);
  expect(isDatabaseUnavailable(error)).toBe(false);
});

test.each([
  ["08P01", "query_wait_timeout", true],
  ["08P01", "server conn crashed?", true],
  ["08P01", "no more connections allowed (max_client_conn)", true],
  ["08P01", "no such database: main", false],
  ["08P01", "unsupported startup parameter: statement_timeout", false],
  ["08P01", "bind message supplies 1 parameters, but prepared statement requires 2", false],
  ["53300", "too many connections for role", true],
  ["53400", "temporary file size exceeds temp_file_limit", false],
  ["57P04", "database was dropped", false],
])("%s, %s: passing is %s", (code, message, expected) => {
  expect(isDatabaseUnavailable(Object.assign(new Error(message), { code }))).toBe(expected);
});
