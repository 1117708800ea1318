import { randomBytes, randomUUID } from "node:crypto";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { pausePayments, resumePayments } from "../../../src/runtime/controls/gate.ts";
import { type Admin, adminOf, keyed } from "../../support/admin.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, refusalOf, startDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

const FORWARDING = 10_000_000n;
const LONGEST_MEMO = "é".repeat(60);
const FORWARDING_WITH_LONGEST_MEMO = 20_920_000n;
const SMALL = 11_000_000n;
const byOperator = { actor: { role: "operator", id: "on-call" }, reason: "a test" } as const;

let world: World;
let admin: Admin;
beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
});
afterEach(async () => {
  await expectCoinsToMatch(world);
  expect(await world.rows`SELECT id FROM ton_transfers WHERE status = 'failed'`).toEqual([]);
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

const addressOn = (workchain: number) => `${workchain}:${randomBytes(32).toString("hex")}`;
const arrivals = async (address: string) =>
  (await world.chain.received(address)).map(({ amountNano, comment }) => [amountNano, comment]);
const pause = () => world.db.transaction((tx) => pausePayments(tx, byOperator));
const resume = () => resumePayments(world.db, byOperator);

async function split(deal) {
  await deal.command("openDispute", "owner");
  return deal.command("resolveDispute", "operator", { ownerShareBps: 5000 });
}

describe("memos", () => {
  test("arrive unchanged with the payout, the refund and a return, and the flat fee covers the longest", async () => {
    const exchange = addressOn(0);
    const refundAddress = `ton://transfer/${exchange}?text=${encodeURIComponent(LONGEST_MEMO)}`;
    const deal = await openDeal(world, { payoutAddress: exchange, payoutMemo: 42, refundAddress, commissionBps: 0 });
    expect(deal.opened).toMatchObject({ payoutMemo: "42", refundMemo: LONGEST_MEMO });
    await deal.pay(11n * TON);
    await world.mineUntil(async () => (await arrivals(exchange)).length === 1);
    await split(deal);

    expect((await deal.finish()).transfers.map(({ memo }) => memo)).toEqual([null, LONGEST_MEMO, "42", LONGEST_MEMO]);
    expect(await arrivals(exchange)).toEqual([
      [TON - FLAT_FEE, LONGEST_MEMO],
      [5n * TON - FLAT_FEE, "42"],
      [5n * TON - FLAT_FEE, LONGEST_MEMO],
    ]);
    expect((await refusalOf(startDeal(world, { ...deal.input, payoutMemo: 43 }))).code).toBe("IDEMPOTENCY_CONFLICT");
  });

  test("change with their address until the transfer is signed, and a new address alone clears one", async () => {
    const deal = await openDeal(world, { payoutMemo: "old", refundMemo: "old" });
    await deal.fund();
    await pause();
    await split(deal);
    const [payee, payer] = [addressOn(0), addressOn(0)];
    expect(await deal.command("setAddress", "owner", { address: payee })).toMatchObject({ payoutMemo: null });
    await deal.command("setAddress", "advertiser", { address: payer, memo: " new\n" });
    await resume();

    await world.until(async () => (await world.rows`SELECT 1 FROM ton_attempts WHERE status = 'open'`).length);
    const late = deal.command("setAddress", "owner", { address: payee, memo: "late" });
    expect((await refusalOf(late)).code).toBe("INVALID_STATE");
    await deal.finish();
    expect([await arrivals(payee), await arrivals(payer)]).toEqual([
      [[4_500_000_000n, null]],
      [[5n * TON - FLAT_FEE, " new\n"]],
    ]);
  });

  test("may be missing from an answer that an earlier version stored", async () => {
    const deal = await openDeal(world);
    await deal.fund();
    const extend = () => admin.post(`/deals/${deal.id}/extendDeadline`, { seconds: 1 }, keyed("once"));
    const { deadline } = await extend();
    await deal.command("cancel", "owner");
    await deal.finish();
    await world.rows`
      UPDATE command_outcomes SET reply = reply #- '{payoutMemo}' #- '{refundMemo}' #- '{transfers,0,memo}'
      WHERE workflow_id = ${deal.handle.workflowId}`;
    expect(await extend()).toMatchObject({ statusCode: 200, deadline });
  });
});

describe("on the masterchain", () => {
  test.each([
    ["no memo", null, FORWARDING],
    ["the longest memo", LONGEST_MEMO, FORWARDING_WITH_LONGEST_MEMO],
  ])("a refund with %s bears its forwarding, and needs no operator", async (_, refundMemo, forwarding) => {
    const refundAddress = addressOn(-1);
    const deal = await openDeal(world, { amountNano: 2n * TON, refundAddress, refundMemo });
    await deal.fund();
    await deal.command("cancel", "owner");
    expect((await deal.finish()).status).toBe("REFUNDED");
    expect(await arrivals(refundAddress)).toEqual([[2n * TON - FLAT_FEE - forwarding, refundMemo]]);
  });

  test("transfers that are redirected there, or away, are priced again", async () => {
    const deal = await openDeal(world, { commissionBps: 0, payoutAddress: null, refundAddress: addressOn(-1) });
    await pause();
    await deal.pay(11n * TON);
    await deal.reaches({ status: "FUNDED" });
    await split(deal);
    const [payee, payer] = [addressOn(-1), addressOn(0)];
    await deal.command("setAddress", "operator", { address: payee });
    await deal.command("setAddress", "advertiser", { address: payer });
    await resume();
    await deal.finish();
    expect(await arrivals(payee)).toEqual([[5n * TON - FLAT_FEE - FORWARDING, null]]);
    // Not its balance, from which the chain takes rent between the two arrivals.
    expect((await arrivals(payer)).map(([amount]) => amount).sort()).toEqual([5n * TON - FLAT_FEE, TON - FLAT_FEE]);
  });

  test("a return bears its forwarding, and one that is too small for that is dust", async () => {
    const refundAddress = addressOn(-1);
    const deal = await openDeal(world, { refundAddress });
    await deal.pay(SMALL);
    await deal.pay(TON);
    await deal.reaches({ receivedNano: `${TON + SMALL}` });
    await deal.command("cancel", "owner");
    await deal.finish();
    expect(await arrivals(refundAddress)).toEqual([[TON - FLAT_FEE - FORWARDING, null]]);
    expect(await deal.entries()).toContainEqual(["DUST", "PLATFORM_TREASURY", SMALL]);
  });

  test("a withdrawal carries its memo, and may not take what its forwarding costs", async () => {
    await world.chain.send({ from: "founder", to: (await admin.get("/treasury")).address, amountNano: TON });
    await world.mine();
    const withdrawable = async () => BigInt((await admin.get("/treasury")).withdrawableNano);
    const limit = (await withdrawable()) - FORWARDING_WITH_LONGEST_MEMO;
    const [address, key] = [addressOn(-1), keyed(randomUUID())];
    const withdraw = (amountNano, memo = LONGEST_MEMO) =>
      admin.post("/treasury/withdrawals", { address, memo, amountNano: `${amountNano}` }, key);

    expect(await withdraw(limit + 1n)).toMatchObject({ code: "INSUFFICIENT_FUNDS" });
    await pause();
    const { id, memo } = await withdraw(limit - 100_000_000n);
    expect([memo, await withdrawable()]).toEqual([LONGEST_MEMO, 100_000_000n - FLAT_FEE]);
    expect(await withdraw(limit - 100_000_000n, "another")).toMatchObject({ code: "IDEMPOTENCY_CONFLICT" });
    await resume();
    await world.mineUntil(async () => (await admin.get(`/treasury/withdrawals/${id}`)).status === "confirmed");
    await world.mine();
    expect(await arrivals(address)).toEqual([[limit - 100_000_000n, LONGEST_MEMO]]);
  });
});

// No input makes a transfer dearer than it was priced, so these change the stored one, as new prices would.
test.each([
  ["was stored without its forwarding", { destination: addressOn(-1), memo: null }, 1],
  ["costs three flat fees", { destination: addressOn(0), memo: "x".repeat(2000) }, 2],
])("a refund that %s is paid once retries have raised its reserve", async (_, { destination, memo }, skips) => {
  await world.chain.send({ from: "founder", to: (await admin.get("/treasury")).address, amountNano: TON });
  const deal = await openDeal(world);
  await deal.fund();
  await pause();
  await deal.command("cancel", "owner");
  await world.rows`UPDATE ton_transfers SET destination = ${destination}, memo = ${memo} WHERE deal_id = ${deal.id}`;
  await resume();
  for (let skip = 0; skip < skips; skip++) {
    await world.mineUntil(async () => (await deal.view()).transfers.some(({ status }) => status === "failed"));
    await deal.command("retryTransfer", "operator");
  }
  expect((await deal.finish()).status).toBe("REFUNDED");
  expect(await arrivals(destination)).toEqual([[10n * TON - FLAT_FEE, memo]]);
});

describe("a stranger's small payments", () => {
  test("neither make the refund wait for an address nor fix that address", async () => {
    const [plain, changed] = [await openDeal(world, { refundAddress: null }), await openDeal(world)];
    await plain.pay(SMALL, { from: "stranger" });
    await world.mine();
    await plain.fund();
    await plain.command("cancel", "owner");
    await plain.finish();
    expect(await arrivals(plain.payer)).toContainEqual([10n * TON - FLAT_FEE, null]);

    await changed.fund();
    await changed.pay(SMALL, { from: "stranger" });
    await world.mineUntil(async () => (await arrivals(changed.refundAddress)).length === 1);
    const address = addressOn(0);
    await changed.command("setAddress", "advertiser", { address });
    await changed.command("cancel", "owner");
    await changed.finish();
    expect(await arrivals(address)).toEqual([[10n * TON - FLAT_FEE, null]]);
  });

  test("go back after the payout and the refund", async () => {
    const deal = await openDeal(world);
    await deal.fund();
    await pause();
    for (let count = 0; count < 3; count++) await deal.pay(SMALL, { from: "stranger" });
    await deal.reaches({ receivedNano: `${10n * TON + 3n * SMALL}` });
    await split(deal);
    await resume();
    await deal.finish();
    const sent = await world.rows`
      SELECT purpose FROM ton_transfers JOIN ton_transactions USING (tx_hash)
      WHERE ton_transfers.deal_id = ${deal.id} ORDER BY lt`;
    expect(sent.map(({ purpose }) => purpose)).toEqual(["payout", "refund", "return", "return", "return"]);
  });
});
