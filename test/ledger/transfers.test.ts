import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { describe, expect, test } from "vitest";
import { MAX_AMOUNT } from "../../src/common/money/amounts.ts";
import { post } from "../../src/ledger/write/post.ts";
import { codes, transfer, useLedger } from "./fixture.ts";

const ledger = useLedger();
const withEntries = (...rows) =>
  transfer("", "", 0n, {
    entries: rows.map(([account, amount, asset = "TON"]) =>
      amount < 0n ? { account, asset, debit: -amount } : { account, asset, credit: amount },
    ),
  });
const change = (id, assignment) =>
  ledger.db.query(sql.unsafe`UPDATE ledger_accounts SET ${assignment} WHERE id = ${id}`);

describe("floors", () => {
  test.each([
    ["NoOverdraft", null, 1n, "INSUFFICIENT_FUNDS"],
    ["CappedOverdraft", -100n, 100n, "applied"],
    ["CappedOverdraft", -100n, 101n, "INSUFFICIENT_FUNDS"],
    ["UncappedOverdraft", null, MAX_AMOUNT, "applied"],
    ["SystemAccount", null, MAX_AMOUNT, "applied"],
    ["ExternalAccount", null, MAX_AMOUNT, "applied"],
  ])("an empty %s account with floor %s, debited %s: %s", async (policy, floor, amount, code) => {
    const from = await ledger.account(policy, { floor });
    expect(await ledger.codes(transfer(from, await ledger.account(), amount))).toEqual([code]);
    expect((await ledger.balance(from)).ledger).toBe(code === "applied" ? -amount : 0n);
  });

  test("count the net effect, in each asset apart", async () => {
    const [a, world] = await ledger.funded(10n);
    expect(
      await ledger.codes(
        withEntries([a, -100n], [a, 89n], [world, 11n]),
        withEntries([a, -1n, "UGX"], [world, 1n, "UGX"]),
        withEntries([a, -100n], [a, 90n], [world, 10n], [world, -7n, "UGX"], [a, 7n, "UGX"]),
      ),
    ).toEqual(["INSUFFICIENT_FUNDS", "INSUFFICIENT_FUNDS", "applied"]);
    expect([(await ledger.balance(a)).ledger, (await ledger.balance(a, "UGX")).ledger]).toEqual([0n, 7n]);
  });
});

describe("keys", () => {
  test("a repeat gives the first result, though the money is gone and the metadata is in another order", async () => {
    const [a, world] = await ledger.funded(10n);
    const operation = transfer(a, world, 10n, { metadata: { x: 1, y: { p: 1, q: 2 } } });
    const [first, inList] = await ledger.post([operation, operation]);
    const [later] = await ledger.post([{ ...operation, metadata: { y: { q: 2, p: 1 }, x: 1 } }]);
    expect(first.status).toBe("applied");
    expect([inList, later]).toEqual(Array(2).fill({ ...first, status: "replayed" }));
  });

  test("any other content is a conflict", async () => {
    const [a, world] = await ledger.funded(10n);
    const { key } = transfer(a, world, 1n);
    await ledger.post([transfer(a, world, 1n, { key })]);
    const others = [
      transfer(a, world, 2n, { key }),
      transfer(world, a, 1n, { key }),
      ...[
        { asset: "UGX" },
        { type: "OTHER" },
        { description: "" },
        { metadata: { a: 1 } },
        { guards: [{ account: a, asset: "TON", balance: 9n }] },
        { pins: [{ account: a, snapshot: "0".repeat(64) }] },
        { reverses: randomUUID() },
      ].map((extra) => transfer(a, world, 1n, { key, ...extra })),
    ];
    expect(await ledger.codes(...others)).toEqual(others.map(() => "IDEMPOTENCY_CONFLICT"));
  });

  test("a refusal does not use its key", async () => {
    const [a, world] = await ledger.funded(10n);
    const operation = transfer(a, world, 11n);
    expect(await ledger.codes(operation)).toEqual(["INSUFFICIENT_FUNDS"]);
    expect(await ledger.codes(operation, transfer(world, a, 1n), operation)).toEqual([
      "INSUFFICIENT_FUNDS",
      "applied",
      "applied",
    ]);
  });
});

describe("a refusal leaves its neighbours alone", () => {
  const cyclic = {};
  cyclic.self = cyclic;
  test.each([
    ["unequal sides", (a, w) => withEntries([w, -2n], [a, 1n]), "UNBALANCED"],
    ["sides in two assets", (a, w) => withEntries([w, -1n], [a, 1n, "UGX"]), "UNBALANCED"],
    ["one entry", (a) => withEntries([a, 1n]), "INVALID_INPUT"],
    ["1,001 entries", (a, w) => withEntries([w, -1000n], ...Array(1000).fill([a, 1n])), "LIMIT_EXCEEDED"],
    ["zero", (a, w) => transfer(w, a, 0n), "INVALID_INPUT"],
    ["a negative amount", (a, w) => transfer(w, a, -1n), "INVALID_INPUT"],
    ["a float", (a, w) => transfer(w, a, 1.5), "INVALID_INPUT"],
    ["too large an amount", (a, w) => transfer(w, a, MAX_AMOUNT + 1n), "AMOUNT_OVERFLOW"],
    ["too high a balance", (a, w) => transfer(w, a, MAX_AMOUNT), "AMOUNT_OVERFLOW"],
    ["an unknown account", (_, w) => transfer(w, "nobody", 1n), "NOT_FOUND"],
    ["a lower-case asset", (a, w) => transfer(w, a, 1n, { asset: "ton" }), "INVALID_INPUT"],
    ["an empty key", (a, w) => transfer(w, a, 1n, { key: "" }), "INVALID_INPUT"],
    ["a NUL in the description", (a, w) => transfer(w, a, 1n, { description: "a\0" }), "INVALID_INPUT"],
    ["a NUL in metadata", (a, w) => transfer(w, a, 1n, { metadata: { a: [{ "\0": 1 }] } }), "INVALID_INPUT"],
    ["cyclic metadata", (a, w) => transfer(w, a, 1n, { metadata: cyclic }), "INVALID_INPUT"],
    ["large metadata", (a, w) => transfer(w, a, 1n, { metadata: { a: "x".repeat(16_384) } }), "INVALID_INPUT"],
    ["the service's way past a freeze", (a, w) => transfer(w, a, 1n, { alreadyMoved: true }), "INVALID_INPUT"],
    ["a reversal of nothing", (a, w) => transfer(w, a, 1n, { reverses: randomUUID() }), "NOT_FOUND"],
  ])("%s", async (_, build, code) => {
    const [a, world] = await ledger.funded(10n);
    const list = [transfer(world, a, 1n), build(a, world), transfer(a, world, 3n)];
    expect(await ledger.codes(...list)).toEqual(["applied", code, "applied"]);
    expect((await ledger.balance(a)).ledger).toBe(8n);
  });

  test("unless the list is atomic", async () => {
    const [a, world] = await ledger.funded(10n);
    const outcomes = await ledger.post([transfer(a, world, 6n), transfer(a, world, 6n)], { atomic: true });
    expect(codes(outcomes)).toEqual(["skipped", "INSUFFICIENT_FUNDS"]);
    expect((await ledger.balance(a)).ledger).toBe(10n);
  });
});

test("a balance cannot overflow downwards", async () => {
  const [, world] = await ledger.funded(MAX_AMOUNT);
  expect(await ledger.codes(transfer(world, await ledger.account(), 1n))).toEqual(["AMOUNT_OVERFLOW"]);
});

test.each([
  ["frozen", sql.fragment`frozen = true`, "ACCOUNT_FROZEN"],
  ["closed", sql.fragment`closed = true`, "ACCOUNT_CLOSED"],
])("a %s account takes no debit, credit or hold", async (_, assignment, code) => {
  const [a, b] = [await ledger.account("SystemAccount"), await ledger.account("SystemAccount")];
  await change(a, assignment);
  const hold = { kind: "hold", key: a, account: a, asset: "TON", amount: 1n };
  expect(await ledger.codes(transfer(a, b, 1n), transfer(b, a, 1n), hold)).toEqual([code, code, code]);
});

test("a transfer stays in one book and its assets", async () => {
  await ledger.db.query(sql.unsafe`INSERT INTO ledger_books (id, assets) VALUES ('shop', '{USD}')`);
  const a = await ledger.account("SystemAccount", { book: "shop" });
  const [b, outsider] = [await ledger.account("NoOverdraft", { book: "shop" }), await ledger.account()];
  const usd = { asset: "USD" };
  expect(await ledger.codes(transfer(a, b, 1n, usd), transfer(a, b, 1n), transfer(a, outsider, 1n, usd))).toEqual([
    "applied",
    "BOOK_VIOLATION",
    "BOOK_VIOLATION",
  ]);
});

test("a pin holds until the next version, and versions are recorded with or without one", async () => {
  const [a, world] = await ledger.funded(10n);
  const snapshot = await ledger.db.oneFirst(
    sql.unsafe`SELECT encode(snapshot, 'hex') FROM ledger_accounts WHERE id = ${a}`,
  );
  const pinned = () => transfer(a, world, 1n, { pins: [{ account: a, snapshot }] });
  expect(await ledger.codes(pinned(), pinned())).toEqual(["applied", "applied"]);
  await change(a, sql.fragment`frozen = true`);
  await change(a, sql.fragment`frozen = false`);
  expect(await ledger.codes(pinned(), transfer(a, world, 1n))).toEqual(["ACCOUNT_VERSION_MISMATCH", "applied"]);
  const versions = sql.unsafe`SELECT account_version FROM ledger_postings WHERE account_id = ${a} ORDER BY transfer_id`;
  expect(await ledger.db.anyFirst(versions)).toEqual([1, 1, 1, 3]);
});

test("a guard compares the available balance, also of an account with no entry in the transfer", async () => {
  const [a, world] = await ledger.funded(10n);
  const b = await ledger.account();
  const guarded = (balance) => transfer(world, b, 1n, { guards: [{ account: a, asset: "TON", balance }] });
  const hold = { kind: "hold", key: a, account: a, asset: "TON", amount: 4n };
  expect(await ledger.codes(guarded(10n))).toEqual(["applied"]);
  expect(await ledger.codes(hold, guarded(10n), guarded(6n))).toEqual(["applied", "BALANCE_CONFLICT", "applied"]);
});

test("2^53 + 1 and awkward text survive, and the report pairs debits with credits", async () => {
  const big = 2n ** 53n + 1n;
  const [a, b] = [await ledger.account("SystemAccount"), await ledger.account("SystemAccount")];
  const [c, d] = [await ledger.account(), await ledger.account()];
  const description = `'"\\ <b>🙂 $1 {,}`;
  const [{ id }] = await ledger.post([{ ...withEntries([a, -big], [c, 2n], [b, -5n], [d, big + 3n]), description }]);
  const total = await ledger.db.oneFirst(
    sql.unsafe`SELECT sum(debit_nano) FROM ledger_entries WHERE account_id = ${a}`,
  );
  expect(total).toBe(big);
  expect(await ledger.balance(a)).toEqual({ ledger: -big, available: -big });
  const pairs = await ledger.db.any(sql.unsafe`
    SELECT debit_account_id, credit_account_id, amount, description FROM account_transactions
    WHERE tx_ref = ${id} ORDER BY id`);
  expect(pairs.map(Object.values)).toEqual([
    [a, c, 2n, description],
    [a, d, big - 2n, description],
    [b, d, 5n, description],
  ]);
});

test("an account's times do not fall when the clock is set back", async () => {
  const [a, world] = await ledger.funded(10n);
  const ahead = await ledger.db.oneFirst(sql.unsafe`
    UPDATE account_balances SET updated_at = now() + interval '1 hour' WHERE account_id = ${a} RETURNING updated_at`);
  expect(await ledger.post([transfer(a, world, 1n)])).toMatchObject([{ status: "applied", at: ahead }]);
});

test.each([1, 300])("a list of %i takes two queries, and is queued for the feed", async (length) => {
  const [a, world] = await ledger.funded(10n);
  const list = Array.from({ length }, () => transfer(world, a, 1n));
  let queries = 0;
  await ledger.transaction((tx) => {
    const query = (statement) => {
      queries++;
      return tx.query(statement);
    };
    return post({ query }, list, { origin: "caller" });
  });
  expect(queries).toBe(2);
  const queued = await ledger.db.anyFirst(sql.unsafe`
    SELECT key FROM (SELECT transfer_ids FROM ledger_feed_queue ORDER BY first_transfer_id DESC LIMIT 1) AS newest
    JOIN ledger_transfers ON id = ANY (transfer_ids) ORDER BY id`);
  expect(queued).toEqual(list.map((operation) => operation.key));
});
