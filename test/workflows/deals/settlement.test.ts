import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { divide } from "../../../src/deals/rules/shares.ts";
import { insertSettlement } from "../../../src/deals/store/deals.ts";
import { pausePayments, resumePayments, setFrozen } from "../../../src/runtime/controls/gate.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, refusalOf, startDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterEach(() => expectCoinsToMatch(world));
afterAll(() => world.close());

const byOperator = { actor: { role: "operator", id: "on-call" }, reason: "a test" };

test("a 1,000 TON deal pays the owner 900 and books the real gas", async () => {
  const deal = await openDeal(world, { amountNano: 1000n * TON });
  expect(deal.opened).toMatchObject({ status: "AWAITING_PAYMENT", waitingFor: "payment", receivedNano: "0" });
  expect(deal.opened.depositAddress).toMatch(/^0Q/);
  expect(deal.opened.paymentLink).toBe(`ton://transfer/${deal.opened.depositAddress}?amount=${1000n * TON}`);

  await deal.fund();
  expect(await deal.release()).toMatchObject({ status: "SETTLING", waitingFor: "transfer" });
  const ended = await deal.finish();

  expect(ended).toMatchObject({ status: "COMPLETED_RELEASED", waitingFor: null, deadline: null });
  expect(ended.transfers).toMatchObject([
    { direction: "IN", purpose: "deposit", amountNano: `${1000n * TON}`, status: "confirmed" },
    { direction: "OUT", purpose: "payout", amountNano: `${900n * TON}`, status: "confirmed" },
  ]);
  expect(await world.chain.balance(deal.payee)).toBe(900n * TON);
  const gas = 100n * TON - (await world.chain.balance(deal.opened.depositAddress));
  expect(gas).toBeGreaterThan(2_000_000n);
  expect(await deal.entries()).toEqual([
    ["ESCROW_DEPOSIT", "EXTERNAL_TON", -1000n * TON],
    ["ESCROW_DEPOSIT", "ESCROW", 1000n * TON],
    ["ESCROW_RELEASE", "ESCROW", -1000n * TON],
    ["PLATFORM_COMMISSION", "COMMISSION", 100n * TON],
    ["OWNER_PAYOUT", "OWNER_PENDING", 900n * TON],
    ["OWNER_WITHDRAWAL", "OWNER_PENDING", -900n * TON],
    ["OWNER_WITHDRAWAL", "EXTERNAL_TON", 900n * TON],
    ["NETWORK_FEE", "PLATFORM_TREASURY", -gas],
    ["NETWORK_FEE", "NETWORK_FEES", gas],
  ]);
  expect(await deal.notices()).toEqual(
    ["accepted", "awaiting_payment", "funded", "delivery_verifying", "settling", "completed_released"].map(
      (status) => `deal.${status}`,
    ),
  );
  expect(await world.rows`SELECT 1 FROM open_workflows WHERE workflow_id = ${`deal:${deal.id}`}`).toEqual([]);
});

test("the key's words reach neither the history nor the database", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  await deal.finish();
  const history = structuredClone(await deal.handle.fetchHistory());
  const payloads = JSON.stringify(history, function (name, value) {
    return this[name] instanceof Uint8Array ? Buffer.from(this[name]).toString() : value;
  });
  const tables = await world.rows`
    SELECT query_to_xml(format('TABLE %I', tablename), false, false, '')::text AS content
    FROM pg_tables WHERE schemaname = 'public'`;
  const stored = payloads + tables.map(({ content }) => content).join();
  expect(payloads).toContain(deal.opened.depositAddress);
  expect(stored).not.toContain(world.env.TON_MNEMONIC.split(" ").slice(0, 2).join(" "));
});

test("a funded deal that is cancelled returns the price less the flat fee", async () => {
  const deal = await openDeal(world, { amountNano: 1000n * TON });
  await deal.fund();
  await deal.command("cancel", "owner");
  expect((await deal.finish()).status).toBe("REFUNDED");

  expect(await world.chain.balance(deal.refundAddress)).toBe(999_995_000_000n);
  const unspent = await world.chain.balance(deal.opened.depositAddress);
  expect((await deal.entries()).slice(2)).toEqual([
    ["ESCROW_REFUND", "ESCROW", -1000n * TON],
    ["ESCROW_REFUND", "EXTERNAL_TON", 999_995_000_000n],
    ["NETWORK_FEE_REFUND", "NETWORK_FEES", FLAT_FEE],
    ["FEE_ADJUSTMENT", "NETWORK_FEES", -unspent],
    ["FEE_ADJUSTMENT", "PLATFORM_TREASURY", unspent],
  ]);
});

test.each([
  [5000, "PARTIALLY_REFUNDED", 450n * TON, 499_995_000_000n, 50n * TON],
  [10_000, "COMPLETED_RELEASED", 900n * TON, 0n, 100n * TON],
  [0, "REFUNDED", 0n, 999_995_000_000n, 0n],
])("a dispute resolved at %i bps ends %s", async (ownerShareBps, status, paid, refunded, earned) => {
  const deal = await openDeal(world, { amountNano: 1000n * TON });
  await deal.fund();
  await deal.command("openDispute", "advertiser", { reason: "Not what was agreed" });
  await deal.command("resolveDispute", "operator", { ownerShareBps });
  expect((await deal.finish()).status).toBe(status);
  expect(await world.chain.balance(deal.payee)).toBe(paid);
  expect(await world.chain.balance(deal.refundAddress)).toBe(refunded);
  expect(await world.balance(deal.accounts.commission)).toBe(earned);
  expect(await world.balance(deal.accounts.escrow)).toBe(0n);
});

test("with no commission, the owner bears the flat fee", async () => {
  const deal = await openDeal(world, { commissionBps: 0 });
  await deal.fund();
  await deal.release();
  await deal.finish();
  expect(await world.chain.balance(deal.payee)).toBe(10n * TON - FLAT_FEE);
  expect(await world.balance(deal.accounts.ownerPending)).toBe(0n);
});

test("a deal with nowhere to pay waits, and pays once it has an address", async () => {
  const deal = await openDeal(world, { payoutAddress: null });
  await deal.fund();
  expect(await deal.release()).toMatchObject({ status: "SETTLING", waitingFor: "payoutAddress" });
  expect(await world.balance(deal.accounts.ownerPending)).toBe(9n * TON);

  const ownWallet = deal.command("setAddress", "owner", { address: deal.opened.depositAddress });
  expect(await refusalOf(ownWallet)).toMatchObject({
    code: "INVALID_INPUT",
    message: expect.stringMatching(/own wallets/),
  });
  await deal.command("setAddress", "operator", { address: deal.payee });
  await world.until(async () => (await world.rows`SELECT 1 FROM ton_attempts WHERE status = 'open'`).length);
  const tooLate = deal.command("setAddress", "owner", { address: deal.refundAddress });
  expect((await refusalOf(tooLate)).code).toBe("INVALID_STATE");
  await deal.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("a refund goes to the one sender, and waits for an address if there were several", async () => {
  const [single, shared] = [
    await openDeal(world, { refundAddress: null }),
    await openDeal(world, { refundAddress: null }),
  ];
  await single.fund();
  await shared.pay(4n * TON);
  await shared.pay(6n * TON, { from: "a-friend" });
  await shared.reaches({ status: "FUNDED" });

  await single.command("cancel", "system");
  const refund = (await single.finish()).transfers.at(-1);
  expect(refund).toMatchObject({ purpose: "refund", address: (await single.view()).transfers[0].address });

  expect((await shared.command("cancel", "system")).waitingFor).toBe("refundAddress");
  await shared.command("setAddress", "advertiser", { address: shared.refundAddress });
  await shared.finish();
  expect(await world.chain.balance(shared.refundAddress)).toBe(10n * TON - FLAT_FEE);
});

test.each(["escrow", "ownerPending"])("a frozen %s account holds the release until it is unfrozen", async (account) => {
  const deal = await openDeal(world);
  await setFrozen(world.db, deal.accounts[account], true, byOperator);
  await deal.fund();
  expect(await deal.release()).toMatchObject({ status: "SETTLING", waitingFor: "unfreeze" });
  await world.mine(3);
  expect(await world.balance(deal.accounts.escrow)).toBe(10n * TON);

  await setFrozen(world.db, deal.accounts[account], false, byOperator);
  await deal.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("a pause holds the payout until an operator resumes", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await world.db.transaction((tx) => pausePayments(tx, byOperator));
  expect((await deal.release()).waitingFor).toBe("operator");
  await world.mine(3);
  expect(await world.chain.balance(deal.payee)).toBe(0n);

  await resumePayments(world.db, byOperator);
  await deal.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("starting a finished deal again returns its end and moves nothing", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  const ended = await deal.finish();
  const entries = await deal.entries();

  expect(await startDeal(world, deal.input)).toEqual(ended);
  expect(await deal.finish()).toEqual(ended);
  expect((await refusalOf(startDeal(world, { ...deal.input, amountNano: `${TON}` }))).code).toBe(
    "IDEMPOTENCY_CONFLICT",
  );
  expect(await deal.entries()).toEqual(entries);
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("confirm and dispute at once give one outcome", async () => {
  const deals = await Promise.all([0, 1, 2, 3].map(() => openDeal(world)));
  for (const [index, deal] of deals.entries()) {
    await deal.fund();
    await deal.command("markDelivered", "owner");
    const names = index % 2 ? ["confirmDelivery", "openDispute"] : ["openDispute", "confirmDelivery"];
    const results = await Promise.allSettled(names.map((name) => deal.command(name, "advertiser")));

    expect(results.map((result) => result.reason?.cause.type ?? "accepted").sort()).toEqual([
      "INVALID_STATE",
      "accepted",
    ]);
    const confirmed = results[names.indexOf("confirmDelivery")].status === "fulfilled";
    if (confirmed) await deal.finish();
    expect((await deal.view()).status).toBe(confirmed ? "COMPLETED_RELEASED" : "DISPUTED");
    expect(await world.balance(deal.accounts.escrow)).toBe(confirmed ? 0n : 10n * TON);
  }
});

test("Postgres refuses a second settlement, should the rules ever allow one", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  await deal.finish();
  const refund = {
    deal: { id: deal.id, amountNano: deal.price },
    facts: { now: new Date() },
    settled: { ownerShareBps: 0, ...divide(deal.price, 0, { commissionBps: 1000, flatFeeNano: FLAT_FEE }) },
  };
  await expect(world.db.transaction((tx) => insertSettlement(tx, refund))).rejects.toMatchObject({
    constraint: "deal_settlements_pkey",
  });
});
