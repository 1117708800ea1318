import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { seal } from "../../../src/ledger/api/index.ts";
import { postForService } from "../../../src/ledger/service.ts";
import { allChecks } from "../../../src/oversight/reconciliation/all-checks.ts";
import { planRun } from "../../../src/oversight/reconciliation/incremental/checkpoint.ts";
import { SLOTS, slotsBetween } from "../../../src/oversight/reconciliation/incremental/rotation.ts";
import { linksIn } from "../../../src/oversight/reconciliation/incremental/scope.ts";
import { reconcile, runChecks } from "../../../src/oversight/reconciliation/run.ts";
import { beginRecovery } from "../../../src/runtime/restore/restore.ts";
import { type Admin, adminOf } from "../../support/admin.ts";
import { openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

const HOUR = 3_600_000;

let world: World;
let admin: Admin;
let old: Awaited<ReturnType<typeof openDeal>>;
let open: typeof old;

const thisRun = () => ({ ...world.services.core, signal: world.services.core.stopping });
const checks = () => allChecks(world.services).filter(({ name }) => name !== "workflows");
const run = (kind = "incremental") => reconcile(thisRun(), checks(), randomUUID(), kind);
const checkpoint = () => world.rows`SELECT verified_at, feed_position FROM reconciliation_checkpoint`;
const rulesOf = (findings) => [...new Set(findings.map(({ check, rule }) => `${check} ${rule}`))].sort();

/** With the slots given, so that the time of day makes no difference. */
async function findingsIn(slots: number[]) {
  const { scope } = await planRun(world.db, "incremental");
  return (await runChecks({ ...thisRun(), scope: { ...scope, slots } }, checks())).findings;
}

const tamper = (strings: TemplateStringsArray, ...values) =>
  world.db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SET LOCAL session_replication_role = replica`);
    await tx.query(sql.unsafe(strings, ...values));
  });

async function whileShifted<Result>(shift: (by: bigint) => Promise<unknown>, read: () => Promise<Result>) {
  await shift(1n);
  return read().finally(() => shift(-1n));
}

const shiftPayout = (deal) => (by) =>
  tamper`UPDATE ton_transfers SET amount_nano = amount_nano + ${by} WHERE deal_id = ${deal.id}`;
const shiftEntries = (account) => (by) =>
  tamper`UPDATE ledger_postings SET amount_nano = amount_nano + ${by} WHERE account_id = ${account}`;
const shiftBalance = (account) => (by) =>
  tamper`UPDATE account_balances SET balance_nano = balance_nano + ${by} WHERE account_id = ${account}`;

async function finishedDeal() {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  await deal.finish();
  return deal;
}

beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
  [old, open] = await Promise.all([finishedDeal(), openDeal(world)]);
  await open.fund();
  await admin.post("/sweep");
  await world.mineUntil(async () => (await world.rows`SELECT 1 FROM ton_transactions WHERE deal_id IS NULL`)[0]);
  await seal(world.db);
});
afterEach(async () => {
  await admin.post("/payments/resume", { reason: "looked into" });
  expect((await run("full")).findings).toEqual([]);
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

test("the running totals are what a count gives, and the first run is full", async () => {
  const totals = (table) => world.rows`
    SELECT name, sum(amount)::text FROM ${sql.identifier([table])} GROUP BY name HAVING sum(amount) <> 0
    ORDER BY name COLLATE "C"`;
  expect(await totals("running_totals")).toEqual(await totals("counted_totals"));
  expect((await totals("running_totals")).length).toBeGreaterThanOrEqual(5);
  expect(await run()).toMatchObject({ kind: "full", ok: true });
  expect(await run()).toMatchObject({ kind: "incremental", ok: true });
  expect(await admin.post("/reconciliation")).toMatchObject({ kind: "full" });
  expect(await admin.post("/reconciliation?kind=incremental")).toMatchObject({ kind: "incremental" });
});

test("whatever runs are missed, each slot comes due within six days of the last time", () => {
  const lastDue = new Map(Array.from({ length: SLOTS }, (_, slot) => [slot, 0]));
  let now = 0;
  for (const hours of [6, 6, 0.2, 30, 6, 100, 5.9, 6, 143, 1, 6, 200, 6]) {
    const slots = slotsBetween(new Date(now), new Date(now + hours * HOUR)) ?? lastDue.keys();
    now += hours * HOUR;
    for (const slot of slots) lastDue.set(slot, now);
    expect(now - Math.min(...lastDue.values())).toBeLessThanOrEqual(SLOTS * HOUR);
  }
  expect(slotsBetween(new Date(0), new Date(6 * HOUR))).toHaveLength(6);
  expect(slotsBetween(new Date(6 * HOUR), new Date(0))).toBeNull();
});

test("the slots share out every link once", () => {
  const scope = { feed: { after: 200_000n, upTo: 200_000n }, sealedPosition: 200_000n };
  const ranges = Array.from({ length: SLOTS }, (_, slot) => [...linksIn({ ...scope, slots: [slot] })].slice(0, -1))
    .flat()
    .sort((a, b) => Number(a.after - b.after));
  expect([...ranges.map(({ after }) => after), 200_000n]).toEqual([0n, ...ranges.map(({ upTo }) => upTo)]);
});

test.each([
  ["an entry", () => shiftEntries(old.accounts.escrow)],
  ["a balance", () => shiftBalance(old.accounts.escrow)],
  ["a payout", () => shiftPayout(old)],
  [
    "a wallet's transaction",
    () => (by) =>
      tamper`UPDATE ton_transactions SET balance_change_nano = balance_change_nano + ${by} WHERE deal_id = ${old.id}`,
  ],
])("old damage to %s is left to its slot, which finds what a full run does", async (_, shift) => {
  const slots = Array.from({ length: SLOTS }, (_, slot) => slot);
  await whileShifted(shift(), async () => {
    expect(await findingsIn([])).toEqual([]);
    const { findings } = await runChecks(thisRun(), checks());
    expect(findings).not.toEqual([]);
    expect(rulesOf(await findingsIn(slots))).toEqual(rulesOf(findings));
  });
});

test("what is open or has changed is checked at once, and so are the totals", async () => {
  const [recent, unpaid] = await Promise.all([finishedDeal(), openDeal(world)]);
  await unpaid.command("cancel", "owner");
  await unpaid.finish();
  await seal(world.db);
  const rulesAfter = async (shift) => rulesOf(await whileShifted(shift, () => findingsIn([])));
  expect(await findingsIn([])).toEqual([]);
  expect(await rulesAfter(shiftPayout(recent))).toEqual(["deals payout"]);
  expect(await rulesAfter(shiftBalance(open.accounts.escrow))).toContain("deals escrow");
  expect(await rulesAfter(shiftBalance("EXTERNAL_TON"))).toEqual(["balances entries:TON", "chain total"]);
  expect(await rulesAfter(shiftEntries(recent.accounts.escrow))).toEqual([
    "balances entries:TON",
    "ledger-balanced sum:TON",
    "seal intact",
  ]);
  const shiftStatus = (by) =>
    tamper`UPDATE deals SET status = ${by > 0 ? "REFUNDED" : "CANCELLED"} WHERE id = ${unpaid.id}`;
  expect(await rulesAfter(shiftStatus)).toEqual(["deals settlements"]);
});

test("a transfer that commits after a later one was verified is checked by the next run", async () => {
  const move = (tx, key, from, to) => {
    const entries = [
      { account: from, asset: "TON", debit: TON },
      { account: to, asset: "TON", credit: TON },
    ];
    return postForService(tx, [{ kind: "transfer", key, type: "TEST", entries }]);
  };
  const [written, verified] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const late = world.db.transaction(async (tx) => {
    await move(tx, "late", "NETWORK_FEES", "NETWORK_FEES");
    // A read sends the write that the driver holds.
    await tx.query(sql.unsafe`SELECT 1`);
    written.resolve();
    await verified.promise;
  });
  await Promise.race([written.promise, late]);
  await world.db.transaction((tx) => move(tx, "early", "PLATFORM_TREASURY", "PLATFORM_TREASURY"));
  expect(await run().finally(verified.resolve)).toMatchObject({ kind: "incremental", ok: true });
  await late;
  const shift = (by) => tamper`UPDATE ledger_transfers SET entry_count = entry_count + ${by} WHERE key = 'late'`;
  expect(rulesOf(await whileShifted(shift, () => findingsIn([])))).toEqual(["ledger-balanced entry-count"]);
});

test("a finding makes every run full until one is clean, even if an earlier run ends after it", async () => {
  const earlier = await planRun(world.db, "incremental");
  await whileShifted(shiftPayout(old), async () => {
    expect(await run("full")).toMatchObject({ ok: false });
    await earlier.storeCheckpoint();
    expect(await run()).toMatchObject({ kind: "full", ok: false });
  });
  expect(await run()).toMatchObject({ kind: "full", ok: true });
  expect(await run()).toMatchObject({ kind: "incremental" });
});

test("a check that cannot finish leaves the checkpoint where it was", async () => {
  const before = await checkpoint();
  await world.chain.configure({ down: true });
  const report = await run().finally(() => world.chain.configure({ down: false }));
  expect(report).toMatchObject({ kind: "incremental", findings: [{ rule: "incomplete" }] });
  expect(await checkpoint()).toEqual(before);
});

test("a restore forces a full run, and so does a checkpoint of six days", async () => {
  await world.db.transaction((tx) => beginRecovery(tx, "a test says so"));
  await admin.post("/payments/resume", { reason: "recovered" });
  expect(await run()).toMatchObject({ kind: "full" });
  expect(await run()).toMatchObject({ kind: "incremental" });
  await world.rows`UPDATE reconciliation_checkpoint SET verified_at = now() - interval '6 days'`;
  expect(await run()).toMatchObject({ kind: "full" });
});
