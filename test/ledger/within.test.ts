import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { promisify } from "node:util";
import { createPool, sql } from "slonik";
import { describe, expect, onTestFinished, test } from "vitest";
import { codeOf, connectClient, move, times, useBooks } from "./fixture.ts";

const books = useBooks();
const balanceOf = (account) => books.ledger.balance(account, "TON");
const holdOn = (account, amount) => ({ key: randomUUID(), account, asset: "TON", amount });
const refusal = (code, message) => ({ code, message: expect.stringMatching(message) });

async function begin(level = "READ COMMITTED") {
  const client = await connectClient(books.url);
  await client.query(`BEGIN ISOLATION LEVEL ${level}; SELECT 1`);
  /** A new wrapper each time, as an ORM's user would make. */
  const within = () => books.ledger.within({ query: (text, values) => client.query(text, values) });
  return { client, within };
}

function capture(hold, payee) {
  const payment = move(hold.account, payee, hold.amount);
  payment.entries[0].hold = hold.id;
  return payment;
}

describe.each(["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"])("calls at once under %s", (level) => {
  async function race(calls) {
    const { client, within } = await begin(level);
    const codes = await Promise.all(calls.map((call) => codeOf(call(within()))));
    expect((await client.query("COMMIT")).command).toBe("COMMIT");
    return codes.sort();
  }

  test("spend and hold a balance once", async () => {
    const [a, world] = await books.funded(100n);
    const spend = (tx) => tx.transfer(move(a, world, 100n));
    const codes = await race([spend, spend, (tx) => tx.createHold(holdOn(a, 100n))]);
    expect(codes).toEqual(["INSUFFICIENT_FUNDS", "INSUFFICIENT_FUNDS", "ok"]);
    expect((await balanceOf(a)).available).toBe(0n);
  });

  test("lose no credit, and use a key once", async () => {
    const [a, world] = [await books.account(), await books.account("ExternalAccount")];
    const payments = times(20, () => move(world, a, 1n));
    const calls = [...payments, ...payments].map((payment) => (tx) => tx.transfer(payment));
    expect(await race(calls)).toEqual(times(40, () => "ok"));
    expect((await balanceOf(a)).ledger).toBe(20n);
  });

  test("use a key once across accounts", async () => {
    const [pairs, key] = [[await books.funded(1n), await books.funded(1n)], randomUUID()];
    const codes = await race(pairs.map((pair) => (tx) => tx.transfer(move(...pair, 1n, { key }))));
    expect(codes).toEqual(["IDEMPOTENCY_CONFLICT", "ok"]);
  });

  test("end a hold once, and reverse once", async () => {
    const [a, world] = await books.funded(100n);
    const hold = await books.ledger.createHold(holdOn(a, 60n));
    const take = (tx) => tx.transfer(capture(hold, world));
    expect(await race([take, take, (tx) => tx.releaseHold(hold.id)])).toEqual(["INVALID_STATE", "INVALID_STATE", "ok"]);
    const { txRef } = await books.ledger.transfer(move(a, world, 5n));
    const reverse = (tx) => tx.reverse(txRef, { key: randomUUID() });
    expect(await race([reverse, reverse])).toEqual(["INVALID_STATE", "ok"]);
    expect(await balanceOf(a)).toEqual({ ledger: 40n, available: 40n });
  });

  test("keep both changes of an account", async () => {
    const a = await books.account();
    await race([(tx) => tx.freezeAccount(a), (tx) => tx.updateAccount(a, { flags: ["USER_1"] })]);
    expect(await books.ledger.getAccount(a)).toMatchObject({ frozen: true, flags: ["USER_1"], version: 3 });
  });
});

describe("after a ROLLBACK TO SAVEPOINT between a call's read and its write", () => {
  /** `before` is undone by the rollback, which also frees the locks for `meanwhile`. */
  async function interrupted({ before = (_) => {}, call, meanwhile = (_) => {} }) {
    const { client, within } = await begin();
    await client.query("SAVEPOINT mine");
    const earlier = await before(within());
    let isDone = false;
    async function query(text, values) {
      if (!isDone && /ledger_write|UPDATE/.test(text)) {
        isDone = true;
        await client.query("ROLLBACK TO SAVEPOINT mine");
        await meanwhile(within());
      }
      return client.query(text, values);
    }
    const code = await codeOf(call(books.ledger.within({ query }), earlier));
    expect([isDone, (await client.query("COMMIT")).command]).toEqual([true, "COMMIT"]);
    return code;
  }

  test("money that was undone, spent or frozen is not spent", async () => {
    const [a, world] = await books.funded(100n);
    const spend = (amount) => (tx) => tx.transfer(move(a, world, amount));
    const before = (tx) => tx.transfer(move(world, a, 50n));
    expect(await interrupted({ before, call: spend(150n) })).toBe("INSUFFICIENT_FUNDS");
    expect(await interrupted({ call: spend(100n), meanwhile: () => spend(1n)(books.ledger) })).toBe(
      "INSUFFICIENT_FUNDS",
    );
    expect(await interrupted({ before, call: spend(9n) })).toBe("ok");
    expect(await interrupted({ call: spend(1n), meanwhile: () => books.ledger.freezeAccount(a) })).toBe(
      "ACCOUNT_FROZEN",
    );
    expect((await balanceOf(a)).ledger).toBe(90n);
  });

  test("a hold or transfer that was undone is not captured or reversed, though the balances are the same", async () => {
    const [a, world] = await books.funded(100n);
    const hold = (tx) => tx.createHold(holdOn(a, 10n));
    const take = (tx, placed) => tx.transfer(capture(placed, world));
    expect(await interrupted({ before: hold, call: take, meanwhile: hold })).toBe("NOT_FOUND");
    const pay = (tx) => tx.transfer(move(a, world, 10n));
    const reverse = (tx, { txRef }) => tx.reverse(txRef, { key: a });
    expect(await interrupted({ before: pay, call: reverse, meanwhile: pay })).toBe("NOT_FOUND");
    expect(await balanceOf(a)).toEqual({ ledger: 90n, available: 80n });
  });

  test("an account is not closed, or given a floor, over a balance that came meanwhile", async () => {
    const [a, b, world] = [
      await books.account(),
      await books.account("SystemAccount"),
      await books.account("SystemAccount"),
    ];
    const paying = (from, to) => () => books.ledger.transfer(move(from, to, 1n));
    expect(await interrupted({ call: (tx) => tx.closeAccount(a), meanwhile: paying(world, a) })).toBe(
      "ACCOUNT_NOT_EMPTY",
    );
    const call = (tx) => tx.updateAccount(b, { policy: "NoOverdraft" });
    expect(await interrupted({ call, meanwhile: paying(b, world) })).toBe("INSUFFICIENT_FUNDS");
  });
});

describe.each(["REPEATABLE READ", "SERIALIZABLE"])("a snapshot of %s", (level) => {
  const guardOn = (account) => ({ guards: [{ account, asset: "TON", balance: 0n }] });

  test.each([
    ["a balance", ({ a, world }) => books.ledger.transfer(move(a, world, 100n))],
    ["a hold", ({ a }) => books.ledger.createHold(holdOn(a, 100n))],
    ["a freeze", ({ a }) => books.ledger.freezeAccount(a)],
    ["a guarded balance's first entry", ({ unused, other }) => books.ledger.transfer(move(other[0], unused, 1n))],
    ["a key", ({ a, other }) => books.ledger.transfer(move(...other, 1n, { key: a }))],
  ])("that misses %s writes nothing", async (_, interfere) => {
    const [[a, world], other, unused] = [await books.funded(100n), await books.funded(1n), await books.account()];
    const { within } = await begin(level);
    await interfere({ a, world, other, unused });
    await expect(within().transfer(move(a, world, 100n, { key: a, ...guardOn(unused) }))).rejects.toMatchObject({
      ...refusal("UNAVAILABLE", /whole transaction is over/),
      cause: { code: "40001" },
    });
  });

  test("leaves no balance for a guard, and does not close an account", async () => {
    const [[a, world], unused] = [await books.funded(100n), await books.account()];
    const { client, within } = await begin(level);
    await expect(within().closeAccount(unused)).rejects.toMatchObject(refusal("INVALID_STATE", /READ COMMITTED/));
    await within().transfer(move(a, world, 1n, guardOn(unused)));
    await client.query("COMMIT");
    expect((await books.ledger.listAccounts({ prefix: unused })).items).toMatchObject([{ balances: [] }]);
    expect((await balanceOf(a)).ledger).toBe(99n);
  });
});

describe("errors", () => {
  test("a deadlock says that the whole transaction is over, and a repeat of the call is no passing fault", async () => {
    const pairs = [await books.funded(10n), await books.funded(10n)];
    const hosts = [await begin(), await begin()];
    for (const [n, { within }] of hosts.entries()) await within().transfer(move(...pairs[n], 1n));
    const crossing = (n) => hosts[n].within().transfer(move(...pairs[1 - n], 1n));
    const results = await Promise.allSettled(times(2, crossing));
    const victim = results.findIndex((result) => result.status === "rejected");
    expect(results[1 - victim].status).toBe("fulfilled");
    expect(results[victim].reason).toMatchObject(refusal("UNAVAILABLE", /whole transaction is over \(deadlock.*BEGIN/));
    await expect(crossing(victim)).rejects.toMatchObject(refusal("INVALID_STATE", /Roll it back/));
  });

  test("a read-only transaction and a wrong argument are named", async () => {
    const pair = await books.funded(10n);
    const { within } = await begin("READ COMMITTED READ ONLY");
    await expect(within().transfer(move(...pair, 1n))).rejects.toMatchObject(refusal("INVALID_STATE", /read-only/));
    expect(() => books.ledger.within({})).toThrow(/within takes a pg client/);
  });
});

describe("a host's settings", () => {
  const hostSettings = `
    CREATE SCHEMA IF NOT EXISTS host; SET search_path = host; SET DateStyle = 'SQL, DMY'; SET timezone = 'Asia/Kathmandu';
    SET lock_timeout = '7s'; CREATE TABLE IF NOT EXISTS ledger_accounts (id int); CREATE TEMP TABLE account_balances (id int)`;
  const sessionState = `
    SELECT name, setting FROM pg_settings UNION ALL SELECT name, statement FROM pg_prepared_statements ORDER BY 1`;

  /** Makes every call, and checks the reads against those of the ledger's own pool. */
  async function useEveryCall(tx) {
    const [book, a, world, spare] = times(4, () => randomUUID());
    await tx.createBook({ id: book, assets: ["TON"] });
    await tx.createAsset({ id: "HOST", decimals: 2 });
    for (const id of [a, world, spare]) await tx.createAccount({ id, book, policy: "SystemAccount" });
    const { txRef } = await tx.transfer(move(world, a, 2n ** 53n + 1n));
    await tx.batch({ transfers: [move(world, a, 1n)] });
    const hold = await tx.createHold({ ...holdOn(a, 1n), expiresAt: new Date("2999-02-03T04:05:06.007Z") });
    await tx.releaseHold(hold.id);
    await tx.reverse(txRef, { key: a });
    await tx.updateAccount(a, { policy: "NoOverdraft" });
    for (const change of [tx.freezeAccount, tx.unfreezeAccount, tx.closeAccount]) await change(spare);
    const at = new Date("2999-01-02");
    const read = (ledger) =>
      Promise.all([
        ...[ledger.getBook(book), ledger.getAccount(a), ledger.listAccounts({ book }), ledger.history(spare)],
        ...[ledger.entries(a), ledger.balance(a, "TON"), ledger.balance(a, "TON", { at }), ledger.getTransfer(txRef)],
        ...[ledger.listTransfers({ reverses: txRef }), ledger.getHold(hold.id), ledger.listHolds({ account: a })],
        ledger.statement(a, { asset: "TON", from: new Date("2020-01-13"), to: at }),
      ]);
    const seen = await read(tx);
    return async () => expect(await read(books.ledger)).toEqual(seen);
  }

  test("on a pg client neither matter nor change", async () => {
    const types = { getTypeParser: (type) => (type === 25 ? String : () => "parsed by the host") };
    const client = await connectClient(books.url, { types });
    await client.query(`${hostSettings}; BEGIN`);
    await client.query("DO 'BEGIN END'");
    const before = (await client.query(sessionState)).rows;
    const check = await useEveryCall(books.ledger.within(client));
    expect((await client.query(sessionState)).rows).toEqual(expect.arrayContaining(before));
    await client.query("COMMIT");
    await check();
  });

  test("on slonik, no prepared statement is left for a pooler to lose", async () => {
    const pool = await createPool(books.url);
    onTestFinished(() => pool.end());
    const check = await pool.transaction(async (tx) => {
      await tx.query(sql.unsafe`SET LOCAL search_path = ''`);
      const checkReads = await useEveryCall(books.ledger.within(tx));
      expect(await tx.any(sql.unsafe`SELECT name FROM pg_prepared_statements`)).toEqual([]);
      return checkReads;
    });
    await check();
  });
});

test("the docs' Kysely example commits the order with its money, or neither", async () => {
  const page = await readFile("docs/reference/ledger.md", "utf8");
  const example = [...page.matchAll(/```ts\n(.*?)```/gs)].map((match) => match[1]).find((code) => /kysely/.test(code));
  const script = example.replace('"holdfast/ledger"', '"./src/ledger/index.ts"');
  const env = { ...process.env, DATABASE_URL: books.url };
  const run = () => promisify(execFile)(process.execPath, ["--input-type=module-typescript", "-e", script], { env });
  const client = await connectClient(books.url);
  await client.query("CREATE TABLE orders AS SELECT 7 AS id, false AS paid");
  for (const id of ["wallet:1", "shop"]) await books.ledger.createAccount({ id, policy: "NoOverdraft" });
  const state = async () => [
    (await client.query("SELECT paid FROM orders")).rows[0].paid,
    (await books.ledger.balance("shop", "USD")).ledger,
  ];

  await expect(run()).rejects.toThrow(/INSUFFICIENT_FUNDS/);
  expect(await state()).toEqual([false, 0n]);
  await books.ledger.transfer(move(await books.account("ExternalAccount"), "wallet:1", 5000n, { asset: "USD" }));
  await run();
  expect(await state()).toEqual([true, 1200n]);
});
