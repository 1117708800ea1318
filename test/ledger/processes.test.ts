import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { move, times, useBooks } from "./fixture.ts";

const books = useBooks();
let children: ChildProcess[] = [];

beforeAll(async () => {
  children = times(2, () =>
    fork(new URL("second-process.ts", import.meta.url), [books.url], { serialization: "advanced", execArgv: [] }),
  );
  await Promise.all(children.map((child) => once(child, "message")));
});
afterAll(async () => {
  for (const child of children) child.disconnect();
  await Promise.all(children.map((child) => once(child, "exit")));
});

/** Each process makes half of the calls. */
async function fromBoth(calls) {
  const halves = children.map(async (child, half) => {
    child.send(calls.filter((_, n) => n % 2 === half));
    return (await once(child, "message"))[0];
  });
  return (await Promise.all(halves)).flat();
}

function tally(results) {
  const groups = Object.groupBy(results, (result) => result.code ?? "ok");
  return Object.fromEntries(Object.entries(groups).map(([code, group]) => [code, group.length]));
}

test("fifty debits of 10 on a balance of 100 let exactly ten through", async () => {
  const [a, world] = await books.funded(100n);
  expect(tally(await fromBoth(times(50, () => ["transfer", move(a, world, 10n)])))).toEqual({
    ok: 10,
    INSUFFICIENT_FUNDS: 40,
  });
  expect((await books.ledger.balance(a, "TON")).ledger).toBe(0n);
});

test("a capped account that has never been used cannot pass its floor", async () => {
  const capped = await books.account("CappedOverdraft", { floor: -30n });
  const payees = await Promise.all(times(20, () => books.account()));
  expect(tally(await fromBoth(payees.map((payee) => ["transfer", move(capped, payee, 10n)])))).toEqual({
    ok: 3,
    INSUFFICIENT_FUNDS: 17,
  });
  expect((await books.ledger.balance(capped, "TON")).ledger).toBe(-30n);
});

test("twenty calls with one key give one transfer and twenty equal answers", async () => {
  const [a, world] = await books.funded(100n);
  const payment = move(a, world, 10n);
  const answers = await fromBoth(times(20, () => ["transfer", payment]));
  expect(answers).toEqual(Array(20).fill(await books.ledger.getTransfer(answers[0].txRef)));
  expect((await books.ledger.balance(a, "TON")).ledger).toBe(90n);
});

test("twenty reversals give one", async () => {
  const [a, world] = await books.funded(1000n);
  const { txRef } = await books.ledger.transfer(move(world, a, 10n));
  expect(tally(await fromBoth(times(20, (n) => ["reverse", txRef, { key: `undo ${n}` }])))).toEqual({
    ok: 1,
    INVALID_STATE: 19,
  });
  expect((await books.ledger.balance(a, "TON")).ledger).toBe(1000n);
});

test("cycles of transfers never deadlock, beside feed readers and sealers", async () => {
  const ring = await Promise.all(times(7, () => books.account("UncappedOverdraft")));
  const step = (from, to) => move(ring[from % 7], ring[to % 7], 1n);
  for (let round = 0; round < 20; round++) {
    const calls = times(14, (n) => {
      const transfer = n % 2 ? step(n, n + 1) : step(n + 1, n);
      return round % 2 ? ["transfer", transfer] : ["batch", { transfers: [transfer], atomic: true }];
    });
    expect(tally((await fromBoth([...calls, ["feed"], ["feed"], ["seal"], ["seal"]])).flat())).toEqual({ ok: 18 });
  }
  for (const account of ring) expect((await books.ledger.balance(account, "TON")).ledger).toBe(0n);

  // The pool would retry a deadlock and so hide it. Postgres counts them, at the latest when a connection ends.
  for (const child of children) child.disconnect();
  await Promise.all(children.splice(0).map((child) => once(child, "exit")));
  expect(
    await books.db.oneFirst(sql.unsafe`SELECT deadlocks FROM pg_stat_database WHERE datname = current_database()`),
  ).toBe(0n);
});
