import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { sum } from "../../src/common/money/amounts.ts";
import { type Admin, adminOf, keyed } from "../support/admin.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, TON } from "../support/deals.ts";
import { expectReconciled } from "../support/reconciliation.ts";
import { createWorld, type World } from "../support/world.ts";

let world: World;
let admin: Admin;
beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
});
afterEach(() => expectCoinsToMatch(world));
afterAll(async () => {
  await admin.close();
  await world.close();
});

const reason = { reason: "a test" };
const startSweep = () => admin.post("/sweep?waitSeconds=0");
const withdraw = (key: string, address: string, amountNano: bigint, headers = {}) =>
  admin.post("/treasury/withdrawals", { address, amountNano: `${amountNano}` }, { ...keyed(key), ...headers });

const unlanded = () => world.rows`
  SELECT 1 FROM ton_transfers
  WHERE destination IS NOT NULL AND (status = 'pending' OR (account_id IS NULL AND arrival_tx_hash IS NULL))`;
const land = () => world.mineUntil(async () => (await unlanded()).length === 0);
const signed = (transferId: string) =>
  world.until(async () => (await world.rows`SELECT 1 FROM ton_attempts WHERE transfer_id = ${transferId}`)[0]);

async function sweepAndLand() {
  const result = await startSweep();
  await land();
  return result;
}

async function releasedDeal(overrides = {}) {
  const deal = await openDeal(world, overrides);
  await deal.fund();
  await deal.release();
  await deal.finish();
  return deal;
}

test("a 1,000 TON deal ends, through sweep and withdrawal, as in the worked example less real gas", async () => {
  const deal = await releasedDeal({ amountNano: 1000n * TON });
  const inWallet = await world.chain.balance(deal.opened.depositAddress);
  expect(await admin.get("/treasury")).toMatchObject({
    balanceNano: `${inWallet - 100n * TON}`,
    withdrawableNano: "0",
  });

  let result = null;
  const sweeping = admin.post("/sweep").then((reply) => (result = reply));
  await Promise.all([sweeping, world.mineUntil(async () => result)]);
  expect(result).toEqual({
    statusCode: 200,
    commissions: 1,
    commissionNano: `${100n * TON}`,
    transfers: 1,
    transferNano: `${inWallet - FLAT_FEE}`,
    pendingTransfers: 0,
    pendingNano: "0",
    failedTransfers: 0,
    paused: false,
  });

  const treasury = await admin.get("/treasury");
  expect(await world.chain.balance(treasury.address)).toBe(inWallet - FLAT_FEE);
  const amount = BigInt(treasury.withdrawableNano);
  expect(amount).toBe(inWallet - 2n * FLAT_FEE);
  const bank = await world.chain.addressOf("bank");
  expect(await withdraw("all", bank, amount + 1n)).toMatchObject({ statusCode: 422, code: "INSUFFICIENT_FUNDS" });
  const { id, status } = await withdraw("all", bank, amount, { "x-operator": "cfo" });
  expect(status).toBe("pending");
  expect((await admin.get("/treasury")).withdrawableNano).toBe("0");
  await land();
  await world.mine();

  expect(await admin.get(`/treasury/withdrawals/${id}`)).toMatchObject({
    status: "confirmed",
    txHash: expect.stringMatching(/^[0-9a-f]{64}$/),
  });
  expect(await world.chain.balance(bank)).toBe(amount);
  for (const account of Object.values(deal.accounts)) expect(await world.balance(account)).toBe(0n);
  const gas = await world.balance("NETWORK_FEES");
  expect(gas).toBeLessThan(2n * FLAT_FEE);
  expect(await world.balance("PLATFORM_TREASURY")).toBe(100n * TON - gas - amount);
  expect(await world.balance("EXTERNAL_TON")).toBe(-100n * TON + amount);
  expect(await deal.entries()).toContainEqual(["COMMISSION_SWEEP", "PLATFORM_TREASURY", 100n * TON]);
  expect(await world.rows`SELECT actor_id FROM audit_log WHERE subject_id = ${id}`).toEqual([{ actorId: "cfo" }]);
});

test("sweeps at once and in turn move everything once, and then leave the wallet alone", async () => {
  const deal = await releasedDeal();
  const results = await Promise.all([startSweep(), startSweep(), startSweep()]);
  expect(sum(results.map(({ commissionNano }) => BigInt(commissionNano)))).toBe(TON);
  expect(results.filter(({ transfers }) => transfers > 0)).toMatchObject([{ transfers: 1, pendingTransfers: 1 }]);
  await land();

  expect(await startSweep()).toMatchObject({ commissions: 0, transfers: 0, pendingTransfers: 0 });
  expect(await world.chain.balance(deal.opened.depositAddress)).toBeLessThan(FLAT_FEE);
  expect(
    await world.rows`SELECT 1 FROM ton_wallets WHERE deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt`,
  ).toEqual([]);

  for (let count = 0; count < 3; count++) await deal.pay(2n * FLAT_FEE);
  await expectCoinsToMatch(world);
  expect(await sweepAndLand()).toMatchObject({ commissions: 0, transfers: 1 });
  expect(await world.chain.balance(deal.opened.depositAddress)).toBeLessThan(FLAT_FEE);
});

test("a deposit that lands while a sweep is in flight does not leave with it, and goes back", async () => {
  const deal = await releasedDeal();
  await world.chain.configure({ dropNextMessages: 1 });
  const { transferNano } = await startSweep();
  await signed(`deal:${deal.id}:sweep:1`);
  await deal.pay(7n * TON);
  await world.mineUntil(async () => (await world.chain.balance(deal.refundAddress)) > 0n);
  await land();

  expect(BigInt(transferNano)).toBeLessThan(TON);
  expect(await world.chain.balance(deal.refundAddress)).toBe(7n * TON - FLAT_FEE);
});

test("a sweep leaves a deposit that awaits confirmations, and a return that cannot be sent", async () => {
  const deal = await releasedDeal();
  const platformNano = await world.chain.balance(deal.opened.depositAddress);
  await deal.pay(3n * TON);
  await admin.post(`/accounts/${deal.accounts.unapplied}/freeze`, reason);
  await world.mineUntil(async () => (await world.balance(deal.accounts.unapplied)) > 0n);
  await deal.pay(2000n * TON);
  await world.mine();
  expect(await world.rows`SELECT 1 FROM ton_transactions WHERE NOT booked`).toHaveLength(1);

  const { transfers, transferNano } = await startSweep();
  expect(transfers).toBe(1);
  expect(BigInt(transferNano)).toBeLessThanOrEqual(platformNano - FLAT_FEE);
  await land();
  await admin.post(`/accounts/${deal.accounts.unapplied}/unfreeze`, reason);
  await world.mineUntil(async () => (await world.chain.balance(deal.refundAddress)) > 2002n * TON);
});

test("the commission of a deal that waits to pay its owner moves in the ledger, and its coins stay", async () => {
  await sweepAndLand();
  const deal = await openDeal(world, { payoutAddress: null });
  await deal.fund();
  await deal.release();
  expect(await startSweep()).toMatchObject({ commissionNano: `${TON}`, transfers: 0 });
  expect(await world.chain.balance(deal.opened.depositAddress)).toBe(10n * TON);

  await deal.command("setAddress", "owner", { address: deal.payee });
  await deal.finish();
  expect(await sweepAndLand()).toMatchObject({ commissions: 0, transfers: 1 });
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("a frozen commission waits, and holds up no other", async () => {
  const [frozen, other] = [await releasedDeal(), await releasedDeal()];
  const path = `/accounts/${frozen.accounts.commission}`;
  expect(await admin.post(`${path}/freeze`, reason)).toMatchObject({ statusCode: 200, frozen: true });
  expect(await sweepAndLand()).toMatchObject({ commissions: 1, transfers: 1 });
  expect(await world.balance(other.accounts.commission)).toBe(0n);
  expect(await world.balance(frozen.accounts.commission)).toBe(TON);

  await admin.post(`${path}/unfreeze`, reason);
  expect(await admin.post(`${path}/unfreeze`, reason)).toMatchObject({ code: "INVALID_STATE" });
  expect(await sweepAndLand()).toMatchObject({ commissions: 1, transfers: 1 });
});

test("dust that a freeze kept from the treasury is swept once it gets there", async () => {
  const deal = await openDeal(world);
  for (let count = 0; count < 3; count++) await deal.pay(2n * FLAT_FEE);
  await world.mineUntil(async () => (await world.balance(deal.accounts.unapplied)) === 6n * FLAT_FEE);
  await admin.post(`/accounts/${deal.accounts.unapplied}/freeze`, reason);
  await deal.command("cancel", "owner");
  expect(await sweepAndLand()).toMatchObject({ transfers: 0 });

  await admin.post(`/accounts/${deal.accounts.unapplied}/unfreeze`, reason);
  await deal.finish();
  expect(await sweepAndLand()).toMatchObject({ transfers: 1 });
  expect(await world.chain.balance(deal.opened.depositAddress)).toBeLessThan(FLAT_FEE);
});

test("while payments are paused a sweep and a withdrawal wait, and they go on after the resume", async () => {
  await releasedDeal();
  const bank = await world.chain.addressOf("paused-bank");
  expect(await admin.post("/payments/pause", reason)).toMatchObject({ paused: true, pauses: [reason] });
  expect(await admin.post("/sweep")).toMatchObject({ commissions: 1, pendingTransfers: 1, paused: true });
  await withdraw("paused", bank, TON);
  await world.mine(3);
  await expectReconciled(world);
  expect(await unlanded()).toHaveLength(2);

  expect(await admin.post("/payments/resume", reason)).toMatchObject({ paused: false });
  await land();
  await world.mine();
  expect(await world.chain.balance(bank)).toBe(TON);
  expect(await admin.post("/payments/resume", reason)).toMatchObject({ code: "INVALID_STATE" });
});

test("twenty withdrawals at once, each asked for twice, land once each and never pass what there is", async () => {
  const before = await admin.get("/treasury");
  const room = 20n * (TON + FLAT_FEE) + TON / 2n - BigInt(before.withdrawableNano);
  await world.chain.send({ from: "investor", to: before.address, amountNano: room });
  await world.mineUntil(async () => (await admin.get("/treasury")).balanceNano !== before.balanceNano);

  const banks = await Promise.all(Array.from({ length: 22 }, (_, index) => world.chain.addressOf(`bank-${index}`)));
  const replies = await Promise.all([...banks, ...banks].map((bank) => withdraw(bank, bank, TON)));
  const accepted = replies.filter(({ statusCode }) => statusCode === 200);
  expect(accepted).toHaveLength(40);
  expect(new Set(accepted.map(({ id }) => id)).size).toBe(20);
  await land();
  await world.mine();

  const received = await Promise.all(banks.map(world.chain.balance));
  expect(received.toSorted()).toEqual([0n, 0n, ...Array(20).fill(TON)]);
  const first = await admin.get("/treasury/withdrawals?limit=20");
  expect(first.items.map(({ status }) => status)).toEqual(Array(20).fill("confirmed"));
  expect((await admin.get(`/treasury/withdrawals?cursor=${first.nextCursor}`)).items).toHaveLength(2);
});

test("a withdrawal is refused for a reused key, one of our wallets and bad input", async () => {
  const bank = await world.chain.addressOf("bank");
  const { address } = await admin.get("/treasury");
  const deal = await openDeal(world);
  expect(await withdraw("paused", bank, TON)).toMatchObject({ statusCode: 409, code: "IDEMPOTENCY_CONFLICT" });
  for (const [reply, named] of [
    [await withdraw("own", address, 1n), "own wallets"],
    [await withdraw("own", deal.opened.depositAddress, 1n), "own wallets"],
    [await withdraw("bad", "nowhere", 1n), "address"],
    [await withdraw("bad", bank, 0n), "amountNano"],
    [await withdraw("bad", bank, 1n, { "x-operator": "a b" }), "x-operator"],
    [await admin.post("/treasury/withdrawals", { address: bank, amountNano: "1" }), "idempotency-key"],
    [await admin.post("/payments/pause", { reason: " " }), "reason"],
  ]) {
    expect(reply).toMatchObject({ code: "INVALID_INPUT", detail: expect.stringContaining(named) });
  }
  expect(await admin.get(`/treasury/withdrawals/${deal.id}`)).toMatchObject({ code: "NOT_FOUND" });
});

test("an adjustment is booked and audited once, and the next sweep sees it", async () => {
  const deal = await releasedDeal();
  await sweepAndLand();
  await startSweep();
  const move = (from: string, to: string, amount = "5") => ({
    ...reason,
    entries: [
      { account: from, asset: "TON", debit: amount },
      { account: to, asset: "TON", credit: amount },
    ],
  });
  const body = move("PLATFORM_TREASURY", deal.accounts.commission);
  const key = keyed("k".repeat(200));
  const [first, again] = await Promise.all([1, 2].map(() => admin.post("/adjustments", body, key)));
  expect(first.statusCode).toBe(200);
  expect(again).toEqual(first);
  expect(await world.rows`SELECT action, reason FROM audit_log WHERE subject_id = ${first.txRef}`).toEqual([
    { action: "ledger.adjusted", ...reason },
  ]);
  expect(await startSweep()).toMatchObject({ commissionNano: "5" });

  await world.rows`INSERT INTO ledger_accounts (id, book_id, policy) VALUES ('alice', 'default', 'UncappedOverdraft')`;
  const refusalOf = async (other: object, headers = keyed("new")) =>
    (await admin.post("/adjustments", other, headers)).code;
  expect(await refusalOf(move("PLATFORM_TREASURY", deal.accounts.commission, "6"), key)).toBe("IDEMPOTENCY_CONFLICT");
  expect(await refusalOf(move("alice", "PLATFORM_TREASURY"))).toBe("BOOK_VIOLATION");
  expect(await refusalOf(move("PLATFORM_TREASURY", "PLATFORM"))).toBe("BOOK_VIOLATION");
  expect(await refusalOf(move("PLATFORM_TREASURY", "OWNER_PENDING:mistyped"))).toBe("NOT_FOUND");
  expect(await refusalOf(move(deal.accounts.escrow, "PLATFORM_TREASURY"))).toBe("INSUFFICIENT_FUNDS");
  expect(await refusalOf({ ...body, entries: [body.entries[0], body.entries[0]] })).toBe("UNBALANCED");
});
