import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { expect, test } from "vitest";
import { post } from "../../src/ledger/write/post.ts";
import { codes, transfer, useLedger } from "./fixture.ts";

const ledger = useLedger();
const caller = { origin: "caller" };
const times = (length, build) => Array.from({ length }, (_, n) => build(n));
const atOnce = async (lists) => (await Promise.all(lists.map((list) => ledger.post(list)))).flat();

function tally(outcomes) {
  const counts = {};
  for (const code of codes(outcomes)) counts[code] = (counts[code] ?? 0) + 1;
  return counts;
}

test("fifty debits of 10 on a balance of 100 let ten through", async () => {
  const [a, world] = await ledger.funded(100n);
  expect(tally(await atOnce(times(50, () => [transfer(a, world, 10n)])))).toEqual({
    applied: 10,
    INSUFFICIENT_FUNDS: 40,
  });
  expect((await ledger.balance(a)).ledger).toBe(0n);
});

test("a capped account that has never been used cannot pass its floor", async () => {
  const capped = await ledger.account("CappedOverdraft", { floor: -30n });
  const payees = await Promise.all(times(20, () => ledger.account()));
  const outcomes = await atOnce(payees.map((payee) => [transfer(capped, payee, 10n)]));
  expect(tally(outcomes)).toEqual({ applied: 3, INSUFFICIENT_FUNDS: 17 });
});

test("cycles in both directions do not deadlock", async () => {
  const ring = await Promise.all(times(5, () => ledger.account("UncappedOverdraft")));
  const step = (from, to) => transfer(ring[from % 5], ring[to % 5], 1n);
  const lists = times(100, (n) => (n % 2 ? [step(n, n + 1), step(n + 2, n + 3)] : [step(n + 1, n)]));
  expect(tally(await atOnce(lists))).toEqual({ applied: 150 });
  for (const account of ring) expect((await ledger.balance(account)).ledger).toBe(0n);
});

test("one key twenty times gives one transfer and twenty equal answers", async () => {
  const [a, world] = await ledger.funded(10n);
  const operation = transfer(a, world, 10n);
  const outcomes = await atOnce(times(20, () => [operation]));
  expect(tally(outcomes)).toEqual({ applied: 1, replayed: 19 });
  expect(new Set(outcomes.map(({ id, at }) => `${id} ${at.toISOString()}`)).size).toBe(1);
});

test("lists that share keys in opposite orders, but no account, use each key once", async () => {
  const keys = times(30, () => randomUUID());
  const pairs = await Promise.all(times(10, () => ledger.funded(100n)));
  const lists = pairs.map(([a, b], n) => (n % 2 ? keys : keys.toReversed()).map((key) => transfer(a, b, 1n, { key })));
  expect(tally(await atOnce(lists))).toEqual({ applied: 30, IDEMPOTENCY_CONFLICT: 270 });
});

test.each([
  ["transfer", "commits", "IDEMPOTENCY_CONFLICT"],
  ["transfer", "rolls back", "applied"],
  ["hold", "commits", "IDEMPOTENCY_CONFLICT"],
  ["hold", "rolls back", "applied"],
])("a %s whose key is in use by a transaction that then %s: %s", async (kind, end, code) => {
  const key = randomUUID();
  const build = ([account, world]) =>
    kind === "hold" ? { kind, key, account, asset: "TON", amount: 1n } : transfer(account, world, 1n, { key });
  const [first, second] = [await ledger.funded(10n), await ledger.funded(10n)];
  const [written, mayEnd] = [Promise.withResolvers(), Promise.withResolvers()];
  const rival = ledger.transaction(async (tx) => {
    written.resolve(await post(tx, [build(first)], caller));
    await mayEnd.promise;
  });
  await written.promise;
  const late = ledger.codes(build(second), transfer(...second, 5n));
  const waiters = sql.unsafe`
    SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'`;
  await expect.poll(() => ledger.db.oneFirst(waiters)).toBe(1n);
  if (end === "commits") mayEnd.resolve();
  else mayEnd.reject(new Error("given up"));
  await Promise.allSettled([rival]);
  expect(await late).toEqual([code, "applied"]);
  expect((await ledger.balance(second[0])).available).toBe(code === "applied" ? 4n : 5n);
});

test("twenty reversals give one", async () => {
  const [a, world] = await ledger.funded(1000n);
  const [{ id }] = await ledger.post([transfer(world, a, 10n)]);
  const reversal = () => transfer(a, world, 10n, { reverses: id });
  expect(tally(await atOnce(times(10, () => [reversal(), reversal()])))).toEqual({ applied: 1, INVALID_STATE: 19 });
});

test("calls that share a transaction take turns", async () => {
  const [a, world] = await ledger.funded(10n);
  const outcomes = await ledger.transaction((tx) =>
    Promise.all(times(3, () => post(tx, [transfer(a, world, 6n)], caller))),
  );
  expect(codes(outcomes.flat())).toEqual(["applied", "INSUFFICIENT_FUNDS", "INSUFFICIENT_FUNDS"]);
});
