import pg from "pg";
import { sql } from "slonik";
import { afterAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { joinRoundTrips, keepingNoState, UNREAD } from "../../src/db/driver/round-trips.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { preparedWrite } from "../../src/db/prepared.ts";
import { createTestDatabase } from "../support/database.ts";

const observer = await createTestDatabase({ migrated: false });
// One connection, because a statement is held only where it has been parsed before.
const db = await openDatabase({ databaseUrl: observer.url, poolSize: 1 });
afterAll(async () => {
  await db.end();
  await observer.close();
});
await db.query(sql.unsafe`CREATE TABLE notes (place serial, n int PRIMARY KEY)`);

const insert = (n) => preparedWrite`INSERT INTO notes (n) VALUES (${n})`;
const notesIn = (session) => session.anyFirst(sql.unsafe`SELECT n FROM notes ORDER BY place`);
const stored = () => notesIn(observer.db);
const duplicate = { code: "23505" };

beforeEach(async () => {
  await db.transaction((tx) => tx.query(insert(-1)));
  await db.query(sql.unsafe`DELETE FROM notes`);
});

async function plainConnection() {
  const client = new pg.Client(observer.url);
  await client.connect();
  onTestFinished(() => client.end());
  const send = joinRoundTrips(client);
  const run = (text) => send({ text, values: [] });
  const write = (n) => send({ name: `${UNREAD}insert`, text: "INSERT INTO notes (n) VALUES ($1)", values: [n] });
  await run("START TRANSACTION");
  await write(-1);
  await run("ROLLBACK");
  const trips = { count: 0 };
  client.connection.on("readyForQuery", () => trips.count++);
  return { client, run, write, trips };
}

test.each([
  [3, 1],
  [120, 3],
])("a transaction of %i unread statements takes %i round trips, and keeps their order", async (count, expected) => {
  const { run, write, trips } = await plainConnection();
  const numbers = Array.from({ length: count }, (_, index) => count - index);
  await run("START TRANSACTION");
  for (const n of numbers) await write(n);
  await run("COMMIT");
  expect(trips.count).toBe(expected);
  expect(await stored()).toEqual(numbers);
});

test("a read sees the writes before it, and gets only its own rows", async () => {
  await db.transaction(async (tx) => {
    for (const n of [1, 2]) {
      await tx.query(preparedWrite`SELECT 'unread' AS other, ${n}::int AS columns`);
      await tx.query(insert(n));
      expect(await notesIn(tx)).toHaveLength(n);
    }
  });
  expect(await stored()).toEqual([1, 2]);
});

test("outside a transaction nothing is held", async () => {
  await db.query(insert(1));
  expect(await stored()).toEqual([1]);
  await expect(db.query(insert(1))).rejects.toMatchObject(duplicate);
});

test("a held statement that fails fails the commit, and the connection goes on", async () => {
  await db.connect(async (connection) => {
    const failing = connection.transaction(async (tx) => {
      for (const n of [1, 1, 2]) await tx.query(insert(n));
    });
    await expect(failing).rejects.toMatchObject(duplicate);
    await connection.transaction((tx) => tx.query(insert(3)));
  });
  expect(await stored()).toEqual([3]);
});

test("a statement that was skipped before it could be parsed works the next time", async () => {
  await db.connect(async (connection) => {
    const firstUse = (tx) => tx.query(preparedWrite`INSERT INTO notes (n) VALUES (${7}::int + 0)`);
    const failing = connection.transaction(async (tx) => {
      for (const n of [1, 1]) await tx.query(insert(n));
      await firstUse(tx);
    });
    await expect(failing).rejects.toMatchObject(duplicate);
    await connection.transaction(firstUse);
  });
  expect(await stored()).toEqual([7]);
});

test("an error that is caught at the next read still fails the commit", async () => {
  const careless = db.transaction(async (tx) => {
    for (const n of [1, 1]) await tx.query(insert(n));
    await notesIn(tx).catch(() => {});
  });
  await expect(careless).rejects.toMatchObject(duplicate);
  expect(await stored()).toEqual([]);
});

test("so does an error of a statement that was sent alone", async () => {
  const careless = db.transaction(async (tx) => {
    await tx.query(sql.unsafe`INSERT INTO notes (n) VALUES (1)`);
    await tx.query(sql.unsafe`INSERT INTO notes (n) VALUES (1)`).catch(() => {});
  });
  await expect(careless).rejects.toThrow("Nothing was committed");
  expect(await stored()).toEqual([]);
});

test("as behind a pooler, each statement gets its own answer in one round trip", async () => {
  const { client, trips } = await plainConnection();
  const send = keepingNoState(client, { text: "SELECT 'settings' AS n", values: [] });
  const run = (text) => send({ text, values: [] });
  for (const n of [1, 2]) expect((await run(`SELECT ${n} AS n`)).rows).toEqual([{ n }]);
  await run("START TRANSACTION");
  for (const n of [1, 1]) await send({ name: UNREAD, text: `INSERT INTO notes (n) VALUES (${n})`, values: [] });
  expect(trips.count).toBe(2);
  await expect(run("COMMIT")).rejects.toMatchObject(duplicate);
});

test("what a rollback finds held is never sent", async () => {
  const { run, write } = await plainConnection();
  await run("START TRANSACTION");
  await write(1);
  await run("ROLLBACK");
  await write(2);
  expect(await stored()).toEqual([2]);
});

test("after a held BEGIN fails, no statement commits by itself", async () => {
  const { client, run, write } = await plainConnection();
  await client.query("DEALLOCATE ALL");
  await run("START TRANSACTION");
  await expect(run("SELECT 1")).rejects.toThrow(/does not exist/);
  await expect(run("INSERT INTO notes (n) VALUES (1)")).rejects.toThrow(/does not exist/);
  await expect(write(2)).rejects.toThrow(/does not exist/);
  expect(await stored()).toEqual([]);
});

test("a nested transaction fails alone", async () => {
  await db.transaction(async (tx) => {
    await tx.query(insert(1));
    await expect(tx.transaction((nested) => nested.query(insert(1)))).rejects.toMatchObject(duplicate);
    await tx.query(insert(2));
  });
  expect(await stored()).toEqual([1, 2]);
});

test("a connection that is ended while statements are held commits none", async () => {
  const { client } = await plainConnection();
  const cut = db.transaction(async (tx) => {
    const pid = await tx.oneFirst(sql.unsafe`SELECT pg_backend_pid()`);
    await tx.query(insert(1));
    await client.query("SELECT pg_terminate_backend($1, 5000)", [pid]);
  });
  await expect(cut).rejects.toThrow(/terminated/i);
  expect(await notesIn(db)).toEqual([]);
});
