import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";
import { sql } from "slonik";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { decimalsOf } from "../../src/common/money/format.ts";
import { adminLedgerRoutes, ledgerRoutes } from "../../src/http/api/ledger/routes.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { allPages, codeOf, move, times, useBooks } from "./fixture.ts";

const books = useBooks();
let app: FastifyInstance;

beforeAll(async () => {
  const deps = { db: books.db, log: createLogger("silent") };
  const routes = { open: [], api: [ledgerRoutes], admin: [adminLedgerRoutes] };
  app = await buildServer(deps, { apiToken: "api", adminToken: "admin" }, routes);
});
afterAll(() => app.close());

async function api(path, { query = {}, payload = undefined } = {}) {
  const request = { method: payload ? "POST" : "GET", url: `/api/v1/ledger${path}`, query, payload };
  return (await app.inject({ ...request, headers: { authorization: "Bearer api" } })).json();
}

describe("assets", () => {
  test("the ledger starts with those whose decimals the code knows", async () => {
    const { items } = await books.ledger.listAssets();
    expect(items.map(({ id, decimals }) => `${id} ${decimals}`)).toEqual(["TON 9", "UGX 0", "USDT 6"]);
    for (const { id, decimals } of items) expect(decimalsOf(id)).toBe(decimals);
  });

  test("decimals are declared once, also when callers race", async () => {
    const { ledger } = books;
    const outcomes = await Promise.all(times(6, (n) => codeOf(ledger.createAsset({ id: "EUR", decimals: n }))));
    expect(outcomes.toSorted()).toEqual([...times(5, () => "IDEMPOTENCY_CONFLICT"), "ok"]);
    const euro = { id: "EUR", decimals: outcomes.indexOf("ok") };
    expect(await ledger.createAsset(euro)).toEqual(euro);
    expect(await ledger.getAsset("EUR")).toEqual(euro);
    await expect(ledger.createAsset({ id: "TON", decimals: 6 })).rejects.toThrow(/TON has 9 decimals/);
    await expect(books.db.query(sql.unsafe`UPDATE ledger_assets SET decimals = 1`)).rejects.toThrow(/refused/);
    const listed = await allPages((cursor) => ledger.listAssets({ cursor, limit: 1 }));
    expect(listed.map(({ id }) => id)).toEqual(["EUR", "TON", "UGX", "USDT"]);
  });

  test.each([-1, 19, 1.5, "2", null])("%s is refused as decimals", async (decimals) => {
    expect(await api("/assets", { payload: { id: "BAD", decimals } })).toMatchObject({
      code: "INVALID_INPUT",
      detail: expect.stringContaining("decimals"),
    });
  });

  test("over HTTP", async () => {
    const dollar = { id: "USD", decimals: 2 };
    expect((await api("/assets/USD")).code).toBe("NOT_FOUND");
    expect(await api("/assets", { payload: dollar })).toEqual(dollar);
    expect(await api("/assets/USD")).toEqual(dollar);
    expect((await api("/assets")).items).toContainEqual(dollar);
    expect((await api("/assets", { payload: { id: "USD", decimals: 3 } })).status).toBe(409);
  });
});

describe("statements", () => {
  const BIG = 2n ** 53n + 1n;
  let [id, world] = ["", ""];
  /** The times of +BIG, +20, -5 and +300. */
  const at: Date[] = [];
  const summary = async (filter) => {
    const { opening, closing, items } = await books.ledger.statement(id, { asset: "TON", ...filter });
    return [opening, items.map(({ debit, credit }) => credit ?? -debit), closing];
  };

  beforeAll(async () => {
    [id, world] = [await books.account(), await books.account("ExternalAccount")];
    for (const transfer of [move(world, id, BIG), move(world, id, 20n), move(id, world, 5n), move(world, id, 300n)]) {
      at.push((await books.ledger.transfer(transfer)).createdAt);
      await books.ledger.transfer(move(world, id, 7n, { asset: "UGX" }));
      await sleep(3);
    }
  });

  test("an entry exactly at `from` is in, and one exactly at `to` is out", async () => {
    expect(await summary({ from: at[1], to: at[3] })).toEqual([BIG, [20n, -5n], BIG + 15n]);
    expect(await summary({ to: at[1] })).toEqual([0n, [BIG], BIG]);
    expect(await summary({ from: at[3] })).toEqual([BIG + 15n, [300n], BIG + 315n]);
    const justAfter = (time) => time.toISOString().replace("Z", "001Z");
    expect(await summary({ from: justAfter(at[1]), to: justAfter(at[3]) })).toEqual([
      BIG + 20n,
      [-5n, 300n],
      BIG + 315n,
    ]);
  });

  test("an empty period closes as it opens", async () => {
    expect(await summary({ from: at[1], to: at[1] })).toEqual([BIG, [], BIG]);
    expect(await summary({ from: "2000-01-01", to: "2000-02-01" })).toEqual([0n, [], 0n]);
    expect(await summary({ from: "9999-12-31" })).toEqual([BIG + 315n, [], BIG + 315n]);
    expect(await summary({ asset: "NEVER" })).toEqual([0n, [], 0n]);
  });

  test.each([
    [{ from: "2030-01-02", to: "2030-01-01" }, /from: must not be after "to"/],
    [{ from: "2030-02-30", to: "2030-01-01" }, /^from: must be a date[^;]*$/],
    [{ to: "2030-01-01T00:00:00" }, /to: must be a date/],
    [{ to: new Date(Number.NaN) }, /to: must be a date/],
    [{ to: 5 }, /to: must be a date/],
    [{ asset: undefined }, /asset: is required/],
    [{ cursor: "1000" }, /cursor/],
    [{ cursor: `1000-${"9".repeat(19)}` }, /cursor/],
    [{ cursor: "1000-999999000" }, /cursor/],
  ])("%o is refused", async (filter, message) => {
    await expect(summary(filter)).rejects.toMatchObject({
      code: "INVALID_INPUT",
      message: expect.stringMatching(message),
    });
  });

  test("an unknown account and another statement's cursor are refused", async () => {
    const { ledger } = books;
    expect(await codeOf(ledger.statement("nobody", { asset: "TON" }))).toBe("NOT_FOUND");
    const { nextCursor: cursor } = await ledger.statement(id, { asset: "TON", limit: 1 });
    expect(await codeOf(ledger.statement(id, { asset: "UGX", cursor }))).toBe("INVALID_INPUT");
    expect(await codeOf(ledger.statement(world, { asset: "TON", cursor }))).toBe("INVALID_INPUT");
  });

  test("the pages add up while transfers arrive, also where a page ends inside a transfer", async () => {
    const { ledger } = books;
    const [account, source] = await books.funded(1000n);
    await sleep(3);
    const twice = (n) => ({
      ...move(source, account, 1n),
      entries: [...move(source, account, BigInt(n + 10)).entries, ...move(account, source, 3n).entries],
    });
    const [{ createdAt: from }] = await ledger.batch({ transfers: times(5, twice) });
    const items = await allPages(async (cursor) => {
      const page = await ledger.statement(account, { asset: "TON", from, limit: 3, cursor });
      expect([page.opening, page.closing]).toEqual([1000n, 1045n]);
      await ledger.transfer(move(source, account, 500n));
      return page;
    });
    expect(items.map(({ debit, credit }) => credit ?? -debit)).toEqual(times(5, (n) => [BigInt(n + 10), -3n]).flat());
    expect(items.at(-1).balanceAfter).toBe(1045n);
  });

  test("over HTTP", async () => {
    const path = `/accounts/${id}/statement`;
    const query = { asset: "TON", from: at[1].toJSON(), to: at[3].toJSON(), limit: "1" };
    const ends = { opening: `${BIG}`, closing: `${BIG + 15n}` };
    const first = await api(path, { query });
    expect(first).toMatchObject({ ...ends, items: [{ credit: "20" }] });
    const second = await api(path, { query: { ...query, cursor: first.nextCursor } });
    expect(second).toMatchObject({ ...ends, items: [{ debit: "5" }], nextCursor: null });
    expect((await api(path, { query: { asset: "TON", from: "2000-01-01" } })).items).toHaveLength(4);
    expect((await api(path, { query: { ...query, to: "2000-01-01" } })).code).toBe("INVALID_INPUT");
    expect((await api("/accounts/nobody/statement", { query })).code).toBe("NOT_FOUND");
  });
});

describe("accounts by user data", () => {
  const [u128, u64, u32] = [2n ** 128n - 1n, 2n ** 64n - 1n, 2 ** 32 - 1];
  const found = async (userData) =>
    (await allPages((cursor) => books.ledger.listAccounts({ userData, cursor, limit: 1 }))).map(({ id }) => id);

  beforeAll(async () => {
    const accounts = { a: { u128, u64 }, b: { u128: u128 - 1n, u64, u32 }, c: { u128: 0n, u64: u64 - 1n, u32: 0 } };
    for (const [id, userData] of Object.entries(accounts)) {
      await books.ledger.createAccount({ id, policy: "NoOverdraft", userData });
    }
  });

  test("every given field must match exactly, as it is now", async () => {
    expect(await found({ u128 })).toEqual(["a"]);
    expect(await found({ u64 })).toEqual(["a", "b"]);
    expect(await found({ u64, u32 })).toEqual(["b"]);
    expect(await found({ u128: 0n })).toEqual(["c"]);
    expect(await found({ u32: 0 })).toEqual(["c"]);
    await books.ledger.updateAccount("c", { userData: { u32: 1 } });
    expect(await found({ u32: 0 })).toEqual([]);
  });

  test("a missing value finds nobody's accounts", async () => {
    await expect(found({ u64: undefined })).rejects.toThrow(/userData: must have at least one/);
  });

  test("over HTTP, where a number that JSON would round is refused", async () => {
    const search = (userData) => api("/accounts", { query: { userData } });
    expect((await search(`{"u128":"${u128}"}`)).items).toMatchObject([{ id: "a" }]);
    expect((await search(`{"u32":${u32}}`)).items).toMatchObject([{ id: "b" }]);
    expect((await search(`{"u64":${u64}}`)).code).toBe("INVALID_INPUT");
  });
});
