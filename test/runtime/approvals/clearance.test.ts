import { sql } from "slonik";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { issueToken, revokeToken } from "../../../src/runtime/access/tokens.ts";
import { clearPayment } from "../../../src/runtime/approvals/clearance.ts";
import { decideApproval } from "../../../src/runtime/approvals/decisions.ts";
import { listApprovals } from "../../../src/runtime/approvals/reads.ts";
import { limitSettings } from "../../../src/settings/limits.ts";
import { readSettings } from "../../../src/settings/read.ts";
import { createTestDatabase, type TestDatabase } from "../../support/database.ts";

let database: TestDatabase;
beforeAll(async () => {
  database = await createTestDatabase();
});
beforeEach(() => database.db.query(sql.unsafe`TRUNCATE approvals, unapproved_payments`).then(() => {}));
afterAll(() => database.close());

const limitsOf = (env) => readSettings(env, { limitSettings }).limitSettings;
const daily = { DAILY_LIMIT_UGX: "100" };
const usual = {
  workflowId: "deal:x",
  subject: { type: "deal", id: "x" },
  purpose: "payout",
  asset: "UGX",
  destination: "there",
  memo: null,
};

const clear = (env, id: string, amount: bigint, changes = {}) =>
  database.db.transaction((tx) => clearPayment(tx, limitsOf(env), { ...usual, id, amount, ...changes }));
const pending = async () => (await listApprovals(database.db, { limit: 100 })).items;
const approve = ({ id }) =>
  decideApproval(database.db, id, "approved", { actor: { role: "operator", id: "ada", proven: true }, reason: "fine" });
const age = (hours: number) =>
  database.db.query(
    sql.unsafe`UPDATE unapproved_payments SET passed_at = passed_at - make_interval(hours => ${hours})`,
  );

test.each([
  [{}, "TON", 10n ** 18n, null],
  [{}, "a jetton", 1n, null],
  [{ APPROVAL_ABOVE_TON: "1.5" }, "TON", 1_500_000_000n, null],
  [{ APPROVAL_ABOVE_TON: "1.5 TON" }, "TON", 1_500_000_001n, "threshold"],
  [{ APPROVAL_ABOVE_TON: "0" }, "TON", 1n, "threshold"],
  [{ APPROVAL_ABOVE_TON: "0" }, "USDT", 1n, null],
  [{ APPROVAL_ABOVE_USDT: "250" }, "USDT", 250_000_001n, "threshold"],
  [{ DAILY_LIMIT_USDT: "250" }, "USDT", 250_000_000n, null],
  [{ DAILY_LIMIT_UGX: "1,000,000" }, "UGX", 1_000_001n, "dailyLimit"],
  [{ DAILY_LIMIT_UGX: "0" }, "a jetton", 2n ** 119n, "unlistedAsset"],
])("with %o, %s %s is held for: %s", async (env, asset, amount, cause) => {
  expect(await clear(env, "a", amount, { asset })).toBe(cause === null);
  expect((await pending()).map((approval) => approval.cause)).toEqual(cause ? [cause] : []);
});

test.each(["-1", "1,500", "0.0000000001", "5 USDT", "lots"])("DAILY_LIMIT_TON=%s is refused by name", (value) => {
  expect(() => limitsOf({ DAILY_LIMIT_TON: value })).toThrow("DAILY_LIMIT_TON: ");
});

test("payments made at once never pass the limit together", async () => {
  const cleared = await Promise.all(Array.from({ length: 40 }, (_, n) => clear(daily, `p${n}`, 30n)));
  expect(cleared.filter(Boolean)).toHaveLength(3);
  expect(await clear(daily, "the rest", 10n)).toBe(true);
});

test("a revoke voids what that token approved, also once the name has a new one", async () => {
  const addAda = () => issueToken(database.db, "ada", { kind: "operator", role: "operator" });
  await addAda();
  await clear(daily, "a", 101n);
  await approve((await pending())[0]);
  expect(await clear(daily, "a", 101n)).toBe(true);
  await revokeToken(database.db, "operator", "ada");
  await addAda();
  expect(await clear(daily, "a", 101n)).toBe(false);
  await approve((await pending())[0]);
  expect(await clear(daily, "a", 101n)).toBe(true);
});

test("the window moves on, and what was held stays held, also without limits", async () => {
  await clear(daily, "a", 100n);
  await age(23);
  expect(await clear(daily, "b", 1n)).toBe(false);
  const [held] = await pending();
  await age(1);
  expect([await clear(daily, "b", 1n), await clear({}, "b", 1n), await clear(daily, "c", 100n)]).toEqual([
    false,
    false,
    true,
  ]);
  expect(await pending()).toEqual([held]);
});

test("a payment that is signed again counts once, and from then on", async () => {
  expect([await clear(daily, "a", 60n), await clear(daily, "a", 60n)]).toEqual([true, true]);
  await age(23);
  await clear(daily, "a", 60n);
  await age(23);
  expect(await clear(daily, "b", 41n)).toBe(false);
  await age(1);
  expect([await clear(daily, "c", 60n), await clear(daily, "a", 60n)]).toEqual([true, false]);
});

test.each([{ amount: 499n }, { destination: "elsewhere" }, { memo: "" }])(
  "an approval uses none of the limit, and does not cover %o",
  async (change) => {
    await clear(daily, "a", 500n);
    await approve((await pending())[0]);
    expect([await clear(daily, "a", 500n), await clear(daily, "b", 100n)]).toEqual([true, true]);
    expect([await clear({}, "a", 500n, change), await clear({}, "a", 500n)]).toEqual([false, false]);
  },
);
