import { sql } from "slonik";
import { afterAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { postgresProxy } from "../../bench/support/postgres-proxy.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { prepared } from "../../src/db/prepared.ts";
import { together } from "../../src/db/together.ts";
import { createTestDatabase } from "../support/database.ts";

const other = await createTestDatabase({ migrated: false });
afterAll(other.close);
await other.db.query(sql.unsafe`CREATE TABLE notes AS SELECT 0::bigint AS some_count`);
const proxy = postgresProxy(afterAll);
const databaseUrl = await proxy.through(other.url);

const countRow = z.object({ someCount: z.bigint() });
const upTo = (last) => prepared(countRow)`SELECT generate_series(1, ${last}::bigint) AS some_count`;

describe.each([undefined, "transaction"])("with pooler %s", async (pooler) => {
  const db = await openDatabase({ databaseUrl, poolSize: 1, pooler });
  afterAll(() => db.end());
  const read = (ask) => db.transaction((tx) => together(tx, ask));

  test("each read gets its own rows, and once they are parsed all take one round trip", async () => {
    const ask = (batch) => [batch.anyFirst(upTo(2)), batch.maybeOne(upTo(0)), "no read", batch.one(upTo(1))];
    const expected = [[1n, 2n], null, "no read", { someCount: 1n }];
    expect(await read(ask)).toEqual(expected);
    const [trips] = await proxy.record(async () => expect(await read(ask)).toEqual(expected));
    expect(trips.slice(1)).toEqual([["COMMIT"]]);
  });

  test("a read that is not prepared keeps its place", async () => {
    const plain = sql.unsafe`SELECT 7 AS n`;
    const ask = (batch) => [batch.anyFirst(upTo(1)), batch.oneFirst(plain), batch.anyFirst(upTo(2))];
    expect(await read(ask)).toEqual([[1n], 7, [1n, 2n]]);
  });

  test("a read after a lock sees what the lock's last holder wrote", async () => {
    const ask = (batch) => [
      batch.one(prepared(z.unknown())`SELECT pg_advisory_xact_lock(1)`),
      batch.oneFirst(prepared(countRow)`SELECT some_count FROM notes`),
    ];
    const [, before] = await read(ask);
    let waiting: Promise<unknown[]>;
    await other.db.transaction(async (tx) => {
      await tx.query(sql.unsafe`UPDATE notes SET some_count = some_count + 1 FROM pg_advisory_xact_lock(1)`);
      waiting = read(ask);
      const blocked = sql.unsafe`SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))`;
      await expect.poll(() => tx.exists(blocked), { timeout: 20_000 }).toBe(true);
    });
    expect((await waiting)[1]).toBe(before + 1n);
  });

  test.each([
    ["a statement fails", (batch) => [batch.any(upTo("x")), batch.any(upTo(1))], /invalid input syntax/],
    ["one row is missing", (batch) => [batch.one(upTo(0))], /no rows/],
    ["there are several", (batch) => [batch.maybeOne(upTo(2))], /multiple rows/],
    ["a row breaks its schema", (batch) => [batch.any(prepared(countRow)`SELECT 'x' AS some_count`)], /schema/],
    ["a read comes late", (batch) => [batch.any(upTo(1)).then(() => batch.any(upTo(1)))], /after its batch/],
  ])("it fails if %s, and the connection goes on", async (_, ask, error) => {
    await expect(read(ask)).rejects.toThrow(error);
    expect(await read((batch) => [batch.oneFirst(upTo(1))])).toEqual([1n]);
  });
});
