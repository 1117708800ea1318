import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { localJetton } from "../../../src/dev/ton/jettons/contracts.ts";
import { keyed } from "../../support/admin.ts";
import { expectCoinsToMatch, openDeal, TON, USDT } from "../../support/deals.ts";
import { type Operators, operatorsOf } from "../../support/operators.ts";
import { createUsdtWorld, expectUsdtToMatch, fundTreasury, usdtOf } from "../../support/usdt.ts";
import type { World } from "../../support/world.ts";

let world: World;
let as: Operators;

beforeAll(async () => {
  world = await createUsdtWorld({ env: { APPROVAL_ABOVE_TON: "2", DAILY_LIMIT_USDT: "50" } });
  as = await operatorsOf(world);
});

afterAll(async () => {
  await as.close();
  await world.close();
});

async function funded(overrides = {}) {
  const deal = await openDeal(world, overrides);
  await deal.fund();
  return deal;
}

test("a large payout waits, is listed and announced, and leaves once a second operator approves it", async () => {
  const deal = await funded({ payoutMemo: "42" });
  await deal.command("markDelivered", "owner");
  // Through Temporal anyone can be grace, which bars her from nothing.
  await deal.command("openDispute", "owner");
  await deal.command("extendDeadline", "operator", { seconds: 1, actor: { role: "operator", id: "grace" } });
  await as.ada.post(`/deals/${deal.id}/resolveDispute`, {
    ownerShareBps: 10_000,
    actor: { role: "operator", id: "grace" },
  });
  const { payoutAddress, transfers } = await deal.reaches({ waitingFor: "approval" });
  expect(transfers.at(-1)).toMatchObject({ status: "pending", waitingFor: "approval" });
  const held = await as.heldFor(deal.id);
  expect(held).toMatchObject({
    asset: "TON",
    amount: `${9n * TON}`,
    destination: payoutAddress,
    memo: "42",
    involved: ["ada"],
  });
  expect((await as.shared.get("/console/overview")).attention.approvals.oldest).toMatchObject([{ id: deal.id }]);
  expect(await world.rows`SELECT 1 FROM notification_outbox WHERE data->>'approvalId' = ${held.id}`).toHaveLength(1);
  expect((await as.shared.get(`/audit_log?subjectId=${deal.id}&actorRole=operator`)).items).toMatchObject([
    { actor: { id: "ada" }, proven: true },
    { actor: { id: "grace" }, proven: false },
  ]);

  const claimed = await as.shared.post(
    `/approvals/${held.id}/approve`,
    { reason: "trust me" },
    { "x-operator": "grace" },
  );
  expect([claimed.code, (await as.shared.reject(held)).code, (await as.ada.approve(held)).code]).toEqual(
    Array(3).fill("FORBIDDEN"),
  );
  await world.mine(2);
  expect(await world.chain.balance(deal.payee)).toBe(0n);

  for (const _ of ["first", "repeat"]) expect(await as.grace.approve(held)).toMatchObject({ status: "approved" });
  expect((await as.ada.reject(held)).code).toBe("INVALID_STATE");
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(await world.chain.balance(deal.payee)).toBeGreaterThan(8n * TON);
});

test("a change of memo or address voids an approval, given or not, and so does changing it back", async () => {
  const deal = await funded();
  await deal.release();
  const first = await as.heldFor(deal.id);
  await deal.command("setAddress", "owner", { address: deal.payee });
  expect(await as.pendingFor(deal.id)).toEqual([first]);
  await deal.command("setAddress", "owner", { address: deal.payee, memo: "mine" });
  expect((await as.ada.approve(first)).code).toBe("INVALID_STATE");

  const second = await as.heldFor(deal.id);
  await as.ada.post("/payments/pause", { reason: "so that nothing is signed yet" });
  await as.ada.approve(second);
  await deal.command("setAddress", "owner", { address: await world.chain.addressOf("thief") });
  await deal.command("setAddress", "owner", { address: deal.payee, memo: "mine" });
  await as.ada.post("/payments/resume", { reason: "done" });
  const third = await as.heldFor(deal.id);
  expect(new Set([first.id, second.id, third.id]).size).toBe(3);
  await as.ada.approve(third);
  await deal.finish();
});

test("a rejected refund stays on hold and waits for an address, which needs another's approval", async () => {
  const deal = await funded();
  await deal.command("cancel", "owner");
  await as.ada.reject(await as.heldFor(deal.id));
  // Before the workflow has heard of the rejection, and to the very same address.
  await deal.command("setAddress", "advertiser", { address: deal.refundAddress });
  await as.ada.reject(await as.heldFor(deal.id));
  expect(await deal.shows({ waitingFor: "refundAddress" })).toMatchObject({ status: "SETTLING", refundAddress: null });
  expect(await world.balance(deal.accounts.escrow)).toBe(deal.price);

  const address = await world.chain.addressOf(randomUUID());
  await as.ada.post(`/deals/${deal.id}/setAddress`, { address });
  const held = await as.heldFor(deal.id);
  expect((await as.ada.approve(held)).code).toBe("FORBIDDEN");
  await as.grace.approve(held);
  expect((await deal.finish()).status).toBe("REFUNDED");
  expect([await world.chain.balance(deal.refundAddress), (await world.chain.balance(address)) > 9n * TON]).toEqual([
    0n,
    true,
  ]);
});

test("a rejected return can be given an address after the refund has gone", async () => {
  const deal = await funded({ amountNano: TON });
  await deal.pay(5n * TON);
  const held = await as.heldFor(deal.id);
  expect([held.purpose, (await deal.view()).waitingFor]).toEqual(["return", "delivery"]);
  await deal.command("cancel", "owner");
  await world.mineUntil(async () => (await world.chain.balance(deal.refundAddress)) > 0n);
  await as.ada.reject(held);
  await deal.reaches({ waitingFor: "refundAddress" });
  await deal.command("setAddress", "advertiser", { address: deal.payer });
  await as.ada.approve(await as.heldFor(deal.id));
  expect((await deal.finish()).status).toBe("REFUNDED");
});

test("sweeps pass, and a withdrawal needs a second admin; a rejected one fails and frees its hold", async () => {
  const deal = await funded({ commissionBps: 9000 });
  await deal.release();
  await deal.finish();
  await as.shared.post("/sweep?waitSeconds=0");
  const { withdrawableNano } = await world.mineUntil(async () => {
    const treasury = await as.shared.get("/treasury");
    return BigInt(treasury.withdrawableNano) > 10n * TON && treasury;
  });
  const address = await world.chain.addressOf("cold wallet");
  const withdraw = () =>
    as.ada.post("/treasury/withdrawals", { address, amountNano: `${5n * TON}` }, keyed(randomUUID()));
  const reaches = ({ id }, status: string) =>
    world.mineUntil(async () => (await as.shared.get(`/treasury/withdrawals/${id}`)).status === status);

  const first = await withdraw();
  const held = await as.heldFor(first.id);
  expect((await as.shared.get(`/treasury/withdrawals/${first.id}`)).waitingFor).toBe("approval");
  expect((await as.ada.approve(held)).code).toBe("FORBIDDEN");
  await as.ada.reject(held);
  await reaches(first, "failed");
  expect((await as.shared.get("/treasury")).withdrawableNano).toBe(withdrawableNano);

  const second = await withdraw();
  await as.grace.approve(await as.heldFor(second.id));
  await reaches(second, "confirmed");
  await expectCoinsToMatch(world);
});

test("USDT has a limit of its own: half of a split leaves, and the other half waits", async () => {
  await fundTreasury(world, 5n * TON);
  const deal = await funded({ asset: "USDT", amountNano: 100n * USDT });
  await deal.command("openDispute", "owner");
  await deal.command("resolveDispute", "operator", { ownerShareBps: 5000 });
  const first = await as.heldFor(deal.id);
  expect(first).toMatchObject({ asset: "USDT", purpose: "refund", cause: "dailyLimit" });
  await as.ada.reject(first);
  await deal.reaches({ waitingFor: "refundAddress" });
  await deal.command("setAddress", "advertiser", { address: deal.payer });
  const second = await as.heldFor(deal.id);
  await as.ada.approve(second);
  expect((await deal.finish()).status).toBe("PARTIALLY_REFUNDED");
  expect([await usdtOf(world, deal.payee), await usdtOf(world, deal.refundAddress)]).toEqual([45n * USDT, 0n]);
  expect((await world.chain.receivedJettons(deal.payer)).at(-1).amount).toBe(BigInt(second.amount));
  await expectUsdtToMatch(world);
});

test("another jetton always needs an approval, which names its master", async () => {
  const deal = await openDeal(world);
  await world.chain.sendJetton({ from: "mallory", to: deal.opened.depositAddress, amount: 1n, jetton: "fake" });
  await world.mine(2);
  const { master } = localJetton("fake");
  const order = () => as.ada.post(`/deals/${deal.id}/jettons/return`, { master }, keyed(randomUUID()));
  const last = async () => (await as.shared.get(`/deals/${deal.id}/jettons`)).returns[0];
  await order();
  const held = await as.heldFor(deal.id);
  expect([held, await last()]).toMatchObject([{ asset: master, amount: "1" }, { waitingFor: "approval" }]);
  expect((await as.ada.approve(held)).code).toBe("FORBIDDEN");
  await as.grace.reject(held);
  await world.mineUntil(async () => (await last()).status === "failed");
  await order();
  await as.grace.approve(await as.heldFor(deal.id));
  await world.mineUntil(async () => (await last()).status === "confirmed");
  await expectCoinsToMatch(world);
});
