import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { MAX_AMOUNT } from "../../src/common/money/amounts.ts";
import { holdIdOf } from "../../src/ledger/rules/keys.ts";
import { codes, transfer, useLedger } from "./fixture.ts";

const ledger = useLedger();

/** An account with 100, and the operations of a hold of 60 on it. */
async function scene() {
  const [account, world] = await ledger.funded(100n);
  const place = { kind: "hold", key: randomUUID(), account, asset: "TON", amount: 60n };
  const hold = holdIdOf("caller", place.key);
  const capture = (amount = 25n, from = account) => {
    const operation = transfer(from, world, amount);
    operation.entries[0].hold = hold;
    return operation;
  };
  return { account, world, place, capture, release: () => ({ kind: "release", hold }) };
}

test("a hold lowers the available balance alone, and floors count it", async () => {
  const { account, world, place } = await scene();
  expect(await ledger.codes(place)).toEqual(["applied"]);
  expect(await ledger.balance(account)).toEqual({ ledger: 100n, available: 40n });
  expect(
    await ledger.codes(
      { ...place, key: "more", amount: 41n },
      transfer(account, world, 41n),
      transfer(account, world, 40n),
    ),
  ).toEqual(["INSUFFICIENT_FUNDS", "INSUFFICIENT_FUNDS", "applied"]);
});

test("its key replays, and conflicts with other content", async () => {
  const { world, place } = await scene();
  const [first] = await ledger.post([place]);
  expect(await ledger.post([place])).toEqual([{ ...first, status: "replayed" }]);
  const others = [{ amount: 1n }, { account: world }, { asset: "UGX" }, { expiresAt: new Date("2999-01-01") }];
  expect(await ledger.codes(...others.map((other) => ({ ...place, ...other })))).toEqual(
    others.map(() => "IDEMPOTENCY_CONFLICT"),
  );
});

describe.each([
  ["in one list", (list) => ledger.codes(...list)],
  ["one by one", (list) => Array.fromAsync(list, async (operation) => (await ledger.codes(operation))[0])],
])("a hold ends once, %s", (_, run) => {
  test.each([
    ["capture", "capture", "INVALID_STATE", 75n],
    ["capture", "release", "INVALID_STATE", 75n],
    ["release", "capture", "INVALID_STATE", 100n],
    ["release", "release", "replayed", 100n],
  ])("%s, then %s: %s", async (first, second, code, left) => {
    const hold = await scene();
    expect(await run([hold.place, hold[first](), hold[second](), hold.place])).toEqual([
      "applied",
      "applied",
      code,
      "replayed",
    ]);
    expect(await ledger.balance(hold.account)).toEqual({ ledger: left, available: left });
  });
});

test("a capture that is refused leaves the hold open", async () => {
  const { account, world, place, capture } = await scene();
  const twice = { ...capture(), entries: [...capture(1n).entries, ...capture(1n).entries] };
  const overdrawn = { ...capture(), entries: [...capture(60n).entries, ...transfer(account, world, 41n).entries] };
  expect(await ledger.codes(capture(), place, capture(61n), capture(1n, world), twice, overdrawn)).toEqual([
    "NOT_FOUND",
    "applied",
    "INVALID_INPUT",
    "INVALID_INPUT",
    "INVALID_INPUT",
    "INSUFFICIENT_FUNDS",
  ]);
  expect(await ledger.balance(account)).toEqual({ ledger: 100n, available: 40n });
  expect(await ledger.codes(transfer(account, world, 40n), capture(60n))).toEqual(["applied", "applied"]);
  expect(await ledger.balance(account)).toEqual({ ledger: 0n, available: 0n });
});

test("past its expiry a hold reserves nothing and cannot end again, with no timer", async () => {
  const { account, world, place, capture, release } = await scene();
  await ledger.post([{ ...place, key: randomUUID(), amount: 10n, expiresAt: new Date("2999-01-01") }]);
  // On a busy machine a near expiry can pass before the hold is placed; such a refusal leaves the key free.
  const placeExpiring = () => {
    place.expiresAt = new Date(Date.now() + 300);
    return ledger.codes(place);
  };
  await expect.poll(placeExpiring).toEqual(["applied"]);
  await expect.poll(() => ledger.balance(account)).toEqual({ ledger: 100n, available: 90n });
  expect(
    await ledger.codes(capture(), release(), place, transfer(account, world, 91n), transfer(account, world, 90n)),
  ).toEqual(["INVALID_STATE", "INVALID_STATE", "replayed", "INSUFFICIENT_FUNDS", "applied"]);
  expect(await ledger.balance(account)).toEqual({ ledger: 10n, available: 0n });
});

test("an expiry in the past and holds that overflow are refused", async () => {
  const { place } = await scene();
  const unlimited = await ledger.account("SystemAccount");
  expect(
    await ledger.codes(
      { ...place, expiresAt: new Date(0) },
      { ...place, expiresAt: new Date(Number.NaN) },
      { ...place, account: unlimited, amount: MAX_AMOUNT },
      { ...place, account: unlimited, key: randomUUID() },
    ),
  ).toEqual(["INVALID_INPUT", "INVALID_INPUT", "applied", "AMOUNT_OVERFLOW"]);
});

test("of ten captures and ten releases at once, one ends the hold", async () => {
  const { account, place, capture, release } = await scene();
  await ledger.post([place]);
  const operations = Array.from({ length: 20 }, (_, n) => (n % 2 ? capture() : release()));
  const outcomes = codes((await Promise.all(operations.map((operation) => ledger.post([operation])))).flat());
  expect(outcomes.filter((code) => code === "applied")).toHaveLength(1);
  const left = outcomes.indexOf("applied") % 2 ? 75n : 100n;
  expect(await ledger.balance(account)).toEqual({ ledger: left, available: left });
});
