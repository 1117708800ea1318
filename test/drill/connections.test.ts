import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/db/pool.ts";
import { isDatabaseUnavailable } from "../../src/db/unavailable.ts";
import { createTestDatabase } from "../support/database.ts";
import { startProxy } from "./proxy.ts";

const one = sql.unsafe`SELECT 1`;

async function openPoolBehindProxy() {
  const database = await createTestDatabase();
  const proxy = await startProxy(database.url);
  const db = await openDatabase({ databaseUrl: proxy.url, poolSize: 3, statementTimeoutMilliseconds: 1500 });
  onTestFinished(async () => {
    await db.end();
    await proxy.close();
    await database.close();
  });
  await Promise.all([1, 2, 3].map(() => db.query(one)));
  return { db, proxy };
}

test.each(["cut", "silence"])(
  "after a %s, work in flight fails as unavailable and the pool recovers",
  async (fault) => {
    const { db, proxy } = await openPoolBehindProxy();
    const errors = [];
    await db
      .transaction(async (tx) => {
        proxy[fault]();
        await tx.query(one);
      })
      .catch((error) => errors.push(error));
    // Here the connection is lost between two statements.
    await expect.poll(() => db.oneFirst(one)).toBe(1);
    await db
      .transaction(async (tx) => {
        proxy.cut();
        await expect.poll(() => db.state().acquiredConnections).toBe(0);
        await tx.query(one);
      })
      .catch((error) => errors.push(error));

    expect(errors.map((error) => isDatabaseUnavailable(error) || error)).toEqual([true, true]);
    expect(await Promise.all([1, 2, 3].map(() => db.oneFirst(one)))).toEqual([1, 1, 1]);
  },
);

test("a silenced connection lies in its pool until it is cut, and then fails no query", async () => {
  const { db, proxy } = await openPoolBehindProxy();
  proxy.silence();
  expect(db.state().idleConnections).toBe(3);

  proxy.cutSilenced();
  await expect.poll(() => db.state().idleConnections, { timeout: 10_000 }).toBe(0);
  expect(await Promise.all([1, 2, 3].map(() => db.oneFirst(one)))).toEqual([1, 1, 1]);
});
