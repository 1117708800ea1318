import { sql } from "slonik";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { postForService } from "../../../src/ledger/service.ts";
import { readWallet } from "../../../src/rails/ton/wallets/store.ts";
import { deliverWakeups } from "../../../src/runtime/wakeups/relay.ts";
import { type Admin, adminOf } from "../../support/admin.ts";
import { expectCoinsToMatch, openDeal, TON } from "../../support/deals.ts";
import { expectReconciled, runChecksOn } from "../../support/reconciliation.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
let admin: Admin;
let funded: Awaited<ReturnType<typeof openDeal>>;
let released: typeof funded;
beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
  [funded, released] = await Promise.all([openDeal(world), openDeal(world)]);
  await Promise.all([funded.fund(), released.fund()]);
  await released.release();
  await released.finish();
});
afterEach(async () => {
  await resume();
  await expectCoinsToMatch(world);
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

const resume = () => admin.post("/payments/resume", { reason: "looked into" });
const isPaused = async () => (await admin.get("/payments")).paused;
const findingsOf = async (check: string) => (await runChecksOn(world, check)).findings;
const walletOf = async ({ id }) =>
  (await world.rows`SELECT wallet_address FROM deals WHERE id = ${id}`)[0].walletAddress;

/** Writes past every trigger, as someone with the database's password can. */
const tamper = (strings: TemplateStringsArray, ...values) =>
  world.db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SET LOCAL session_replication_role = replica`);
    await tx.query(sql.unsafe(strings, ...values));
  });

/** Shifts a figure, gives what the check finds, and shifts it back. */
async function findingsAfter(check: string, shift: (by: bigint) => Promise<unknown>, by = 1n) {
  await shift(by);
  return findingsOf(check).finally(() => shift(-by));
}

const shiftBalance = (account: string) => (by: bigint) =>
  tamper`UPDATE account_balances SET balance_nano = balance_nano + ${by} WHERE account_id = ${account}`;

test("ledger-balanced names a transfer whose entry was changed, and pauses", async () => {
  const findings = await findingsAfter(
    "ledger-balanced",
    (by) =>
      tamper`UPDATE ledger_postings SET amount_nano = amount_nano + ${by} WHERE account_id = ${funded.accounts.escrow}`,
  );
  expect(findings).toMatchObject([
    { expected: `${10n * TON}`, actual: `${10n * TON + 1n}`, message: expect.stringContaining(funded.accounts.escrow) },
  ]);
  expect(await isPaused()).toBe(true);
});

test("a transfer whose entries are all gone is found by ledger-balanced and by balances", async () => {
  await tamper`CREATE TABLE kept AS SELECT * FROM ledger_postings
    WHERE transfer_id IN (SELECT id FROM ledger_transfers WHERE deal_id = ${funded.id})`;
  await tamper`DELETE FROM ledger_postings WHERE transfer_id IN (SELECT transfer_id FROM kept)`;
  const { findings } = await runChecksOn(world, "ledger-balanced", "balances");
  await tamper`INSERT INTO ledger_postings SELECT * FROM kept`;
  expect(findings).toMatchObject([
    { check: "ledger-balanced", rule: "entry-count", expected: "2", actual: "0" },
    { check: "balances", subject: { id: "EXTERNAL_TON" } },
    { check: "balances", subject: { id: funded.accounts.escrow }, expected: "0", actual: `${10n * TON}` },
  ]);
});

test("balances names a wrong held sum and a broken floor", async () => {
  const { escrow } = funded.accounts;
  const shiftHeld = (by) =>
    tamper`UPDATE account_balances SET held_nano = held_nano + ${by} WHERE account_id = ${escrow}`;
  expect(await findingsAfter("balances", shiftHeld)).toMatchObject([{ rule: "holds:TON", expected: "0", actual: "1" }]);
  expect(await findingsAfter("balances", shiftBalance(released.accounts.escrow), -3n)).toMatchObject([
    { rule: "entries:TON", expected: "0", actual: "-3" },
    { rule: "floor:TON", expected: "0", actual: "-3", subject: { id: released.accounts.escrow } },
  ]);
});

test("a finding pauses and alerts once, whatever traffic follows, and again when its figures change", async () => {
  const shift = shiftBalance("EXTERNAL_TON");
  const alerts = () => world.rows`
    SELECT 1 FROM notification_outbox WHERE type = 'alert.reconciliation'
      AND data #>> '{subject,id}' = 'EXTERNAL_TON' AND (data->>'actual')::int8 - (data->>'expected')::int8 = 7`;
  await shift(7n);
  const [first] = await findingsOf("balances");
  expect((await admin.get("/payments")).pauses).toMatchObject([{ reason: first.message }]);
  await resume();

  await (await openDeal(world)).fund();
  const [second] = await findingsOf("balances");
  expect(second.actual).not.toBe(first.actual);
  expect(await isPaused()).toBe(false);
  expect(await alerts()).toHaveLength(1);

  await findingsAfter("balances", shift);
  expect(await isPaused()).toBe(true);
  await shift(-7n);
});

test("damage outside the service's books is reported without a pause, and a report stays small", async () => {
  await world.rows`INSERT INTO ledger_accounts (id, book_id, policy)
    SELECT 'user-' || n, 'default', 'NoOverdraft' FROM generate_series(1, 2500) n`;
  await tamper`INSERT INTO account_balances SELECT id, 'USD', 1, 0, NULL, now() FROM ledger_accounts WHERE id LIKE 'user-%'`;
  const { findings, checks } = await runChecksOn(world, "balances");
  expect(checks).toMatchObject([{ findingCount: 2500, complete: true }]);
  expect(findings).toHaveLength(100);
  expect(await isPaused()).toBe(false);

  const [first] = await findingsAfter("balances", shiftBalance("PLATFORM_TREASURY"));
  expect(first).toMatchObject({ subject: { id: "PLATFORM_TREASURY" }, pauses: true });
  await tamper`DELETE FROM account_balances WHERE asset = 'USD'`;
});

test("more entries than a batch holds, on one account and in one transfer, are summed whole", async () => {
  const entries = Array.from({ length: 499 }, () => [
    { account: "PLATFORM_TREASURY", asset: "TON", debit: 2n },
    { account: "PLATFORM_TREASURY", asset: "TON", credit: 2n },
  ]).flat();
  const transfers = Array.from({ length: 11 }, (_, n) => ({
    kind: "transfer",
    key: `bulk:${n}`,
    type: "BULK",
    entries,
  }));
  await world.db.transaction((tx) => postForService(tx, transfers));
  expect(await findingsAfter("balances", shiftBalance("PLATFORM_TREASURY"), 2n)).toHaveLength(1);
});

test("deals names a wrong escrow, a wrong payout and a lost settlement", async () => {
  expect(await findingsAfter("deals", shiftBalance(funded.accounts.escrow), -5n)).toMatchObject([
    { rule: "escrow", subject: { type: "deal", id: funded.id }, expected: `${10n * TON}`, actual: `${10n * TON - 5n}` },
  ]);
  expect(await isPaused()).toBe(true);

  const shiftPayout = (by) =>
    tamper`UPDATE ton_transfers SET amount_nano = amount_nano + ${by} WHERE deal_id = ${released.id}`;
  expect(await findingsAfter("deals", shiftPayout)).toMatchObject([{ rule: "payout", expected: `${9n * TON}` }]);

  const shiftShares = (by) => tamper`UPDATE deal_settlements
    SET price_nano = price_nano + ${by}, commission_nano = commission_nano + ${by} WHERE deal_id = ${released.id}`;
  expect(await findingsAfter("deals", shiftShares)).toMatchObject([{ rule: "shares" }, { rule: "commission" }]);

  await tamper`UPDATE deals SET status = 'REFUNDED' WHERE id = ${funded.id}`;
  const findings = await findingsOf("deals");
  await tamper`UPDATE deals SET status = 'FUNDED' WHERE id = ${funded.id}`;
  expect(findings).toMatchObject([{ rule: "escrow" }, { rule: "settlements", expected: "1", actual: "0" }]);
});

test("chain names a wallet whose stored transactions differ from the chain or from its balance", async () => {
  const subject = { type: "wallet", id: await walletOf(funded) };
  const shiftChange = (by) => tamper`UPDATE ton_transactions
    SET balance_change_nano = balance_change_nano + ${by} WHERE deal_id = ${funded.id}`;
  expect(await findingsAfter("chain", shiftChange)).toMatchObject([
    { rule: "balance", subject, expected: `${10n * TON + 1n}`, actual: `${10n * TON}`, pauses: true },
    { rule: "transactions", subject },
  ]);
  const shiftAmount = (by) =>
    tamper`UPDATE ton_transactions SET amount_nano = amount_nano + ${by} WHERE deal_id = ${funded.id}`;
  expect(await findingsAfter("chain", shiftAmount, 2n)).toMatchObject([{ rule: "transactions", subject }]);
  expect(await findingsAfter("chain", shiftBalance(funded.accounts.escrow), TON)).toMatchObject([
    { rule: "cover", subject, expected: `${11n * TON}`, actual: `${10n * TON}`, pauses: true },
  ]);
});

test("chain pauses for coins that are missing, and not for a surplus", async () => {
  expect(await findingsAfter("chain", shiftBalance("EXTERNAL_TON"), 9n)).toMatchObject([{ rule: "total" }]);
  expect(await isPaused()).toBe(false);
  expect(await findingsAfter("chain", shiftBalance("EXTERNAL_TON"), -9n)).toMatchObject([{ rule: "total" }]);
  expect(await isPaused()).toBe(true);
});

test("chain fetches and books a transaction that the watcher missed", async () => {
  await world.chain.configure({ hideTransactions: { count: 1, accounts: [released.opened.depositAddress] } });
  await released.pay(2n * TON);
  await world.mine(2);
  const deposits = () => world.rows`SELECT 1 FROM ton_transactions WHERE deal_id = ${released.id} AND kind = 'deposit'`;
  expect(await deposits()).toHaveLength(1);
  await expectReconciled(world);
  expect(await deposits()).toHaveLength(2);
  await world.mineUntil(async () => (await world.chain.balance(released.refundAddress)) > TON);
});

test("an unreachable TON Center is not clean and does not pause, and one that lags is no finding", async () => {
  await world.chain.configure({ down: true });
  const { ok, checks, findings } = await runChecksOn(world, "chain", "deals");
  await world.chain.configure({ down: false });
  expect({ ok, checks, findings }).toMatchObject({
    ok: false,
    checks: [{ check: "chain", complete: false }, { complete: true }],
    findings: [{ rule: "incomplete", pauses: false }],
  });
  expect(await isPaused()).toBe(false);

  await (await openDeal(world)).fund();
  await world.chain.configure({ lagBlocks: 10, nullBalances: true });
  await expectReconciled(world);
  await world.chain.configure({ lagBlocks: 0, nullBalances: false });
});

test("coins that left by an unknown message show until they are written off", async () => {
  const { keyring, chain } = world.services.ton;
  const wallet = await readWallet(world.db, await walletOf(released));
  const validUntil = new Date((await chain.head()).time.getTime() + 600_000);
  const [destination, amountNano] = [await world.chain.addressOf("stranger"), TON / 2n];
  await chain.broadcast(keyring.sign({ ...wallet, seqno: wallet.nextSeqno, validUntil, destination, amountNano }).boc);
  await world.mineUntil(isPaused);
  await resume();

  expect((await runChecksOn(world)).findings).toMatchObject([
    { check: "chain", rule: "foreign-message", subject: { id: wallet.address }, actual: `${amountNano}` },
  ]);
  expect(await isPaused()).toBe(false);
  const { items } = await admin.get("/unknown_messages");
  await admin.post(`/unknown_messages/${items[0].txHash}/write_off`, { reason: "a leaked key" });
  await expectReconciled(world);
});

test("stale names a wake-up whose signal keeps failing, and the relay waits before it tries again", async () => {
  await world.rows`INSERT INTO wakeups (workflow_id, due_at) VALUES ('of-no-type', now() - interval '11 minutes')`;
  while ((await deliverWakeups(world.services.core)) > 0);
  const findings = await findingsOf("stale");
  await world.rows`DELETE FROM wakeups WHERE workflow_id = 'of-no-type'`;
  expect(findings).toMatchObject([{ message: expect.stringContaining("of-no-type") }]);
});

test("stale names each wait only once it is past its limit, and never pauses", async () => {
  const [paying, unclaimed, large] = await Promise.all([
    openDeal(world),
    openDeal(world, { payoutAddress: null }),
    openDeal(world, { amountNano: 2000n * TON }),
  ]);
  await admin.post("/payments/pause", { reason: "so that transfers wait" });
  await Promise.all([paying.pay(11n * TON), unclaimed.pay(), large.pay()]);
  await large.reaches({ waitingFor: "depositReview" });
  for (const deal of [paying, unclaimed]) await deal.reaches({ status: "FUNDED" }).then(deal.release);

  async function staleAfter(interval: string) {
    const then = sql.fragment`now() - ${interval}::interval`;
    await tamper`UPDATE ton_transfers SET created_at = ${then}, status_changed_at = ${then} WHERE status = 'pending'`;
    await tamper`UPDATE deals SET progress = jsonb_set(progress, '{reminders,since}', to_jsonb(${then})) WHERE id = ${large.id}`;
    const findings = await findingsOf("stale");
    expect(findings.filter(({ pauses }) => pauses)).toEqual([]);
    return findings.map(({ rule, subject }) => `${rule} ${subject.id.replace(/:[0-9a-f]{64}$/, "")}`);
  }
  const [payout, excess] = [`transfer deal:${paying.id}:payout`, `return deal:${paying.id}:return`];
  expect(await staleAfter("9 minutes")).toEqual([]);
  expect(await staleAfter("59 minutes")).toEqual([payout]);
  expect(await staleAfter("23 hours")).toEqual([payout, excess]);
  expect(await staleAfter("29 days")).toEqual([payout, excess, `review ${large.id}`]);
  expect(await staleAfter("31 days")).toContain(`unclaimed deal:${unclaimed.id}:payout`);

  await unclaimed.command("setAddress", "owner", { address: unclaimed.payee });
  expect((await staleAfter("31 days")).join()).not.toContain(unclaimed.id);
  await large.command("reviewDeposit", "operator", { approve: true });
  await resume();
  await Promise.all([paying.finish(), unclaimed.finish()]);
});
