import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { DAY, expectCoinsToMatch, FLAT_FEE, HOUR, openDeal, refusalOf, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

// Time also passes by itself, so "just before" keeps this far from a deadline.
const MARGIN = 600;

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterEach(() => expectCoinsToMatch(world));
afterAll(() => world.close());

/** Checks that nothing changes until just before `seconds` have passed, and then lets them pass. */
async function waitOut(deal, seconds: number) {
  const before = await deal.view();
  await world.skip(seconds - MARGIN);
  expect(await deal.view()).toEqual(before);
  await world.skip(2 * MARGIN);
}

const count = async (deal, type: string) => (await deal.notices()).filter((notice) => notice === type).length;

test("an unpaid deal expires after 24 hours, and a short payment goes back", async () => {
  const deal = await openDeal(world);
  await deal.pay(4n * TON);
  await deal.reaches({ receivedNano: `${4n * TON}` });
  await waitOut(deal, DAY);
  expect((await deal.finish()).status).toBe("EXPIRED");
  expect(await world.chain.balance(deal.refundAddress)).toBe(4n * TON - FLAT_FEE);
  expect((await deal.notices()).slice(2)).toEqual(["deal.underpaid", "deal.expired", "deal.returned"]);
});

test("a deal does not expire before the watcher has read up to its deadline", async () => {
  const deal = await openDeal(world, { deadlines: { paymentSeconds: HOUR } });
  await deal.pay();
  await world.chain.mine();
  await world.chain.mine(1, HOUR + MARGIN);
  await world.temporal.sleep((HOUR + MARGIN) * 1000);
  expect(await deal.view()).toMatchObject({ status: "AWAITING_PAYMENT", receivedNano: "0" });

  await deal.reaches({ status: "FUNDED" });
  await deal.command("cancel", "owner");
  await deal.finish();
});

test("a deposit in time that the blocks did not show is found by the wallet check", async () => {
  const deal = await openDeal(world, { deadlines: { paymentSeconds: HOUR } });
  await world.chain.configure({ hideTransactions: { count: 1, accounts: [deal.opened.depositAddress] } });
  await deal.pay();
  await world.mine(2);
  await waitOut(deal, HOUR);
  await deal.shows({ status: "FUNDED" });
  await deal.command("cancel", "owner");
  await deal.finish();
});

test("a deposit that the chain dates after the deadline goes back, even if the timer has not fired", async () => {
  const deal = await openDeal(world, { deadlines: { paymentSeconds: HOUR } });
  await world.chain.mine(1, HOUR + MARGIN);
  await deal.pay();
  await world.mineUntil(async () => (await world.chain.balance(deal.refundAddress)) === 10n * TON - FLAT_FEE);
  await world.temporal.sleep((HOUR + MARGIN) * 1000);
  expect((await deal.finish()).status).toBe("EXPIRED");
});

test("an undelivered deal is refunded after 72 hours", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await waitOut(deal, 72 * HOUR);
  expect((await deal.finish()).status).toBe("REFUNDED");
  expect(await world.chain.balance(deal.refundAddress)).toBe(10n * TON - FLAT_FEE);
});

test("an unverified delivery is released after 24 hours if the terms say so", async () => {
  const deal = await openDeal(world, { onVerificationTimeout: "release" });
  await deal.fund();
  await deal.command("markDelivered", "system");
  await waitOut(deal, DAY);
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("otherwise it is disputed, and 7 days later operators are alerted while nothing moves", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.command("markDelivered", "owner");
  await waitOut(deal, DAY);
  await deal.shows({ status: "DISPUTED", waitingFor: "disputeResolution" });

  await waitOut(deal, 7 * DAY - MARGIN);
  await world.until(() => count(deal, "alert.dispute_overdue"));
  await world.skip(30 * DAY);
  expect(await count(deal, "alert.dispute_overdue")).toBe(1);
  expect((await deal.view()).status).toBe("DISPUTED");
  expect(await world.balance(deal.accounts.escrow)).toBe(10n * TON);
});

test("a review stops the payment deadline, and operators are reminded after 4 hours", async () => {
  const deal = await openDeal(world, { amountNano: 2000n * TON });
  await deal.pay();
  expect((await deal.reaches({ waitingFor: "depositReview" })).deadline).toBeNull();
  await waitOut(deal, 4 * HOUR);
  await world.until(() => count(deal, "alert.deposit_review_overdue"));

  await world.skip(3 * DAY);
  expect((await deal.command("reviewDeposit", "operator", { approve: true })).status).toBe("FUNDED");
  await deal.command("cancel", "operator");
  await deal.finish();
});

test("a missing address brings reminders after 1, 7, 21 and 30 days, and no other history", async () => {
  const deal = await openDeal(world, { payoutAddress: null });
  await deal.fund();
  await deal.release();
  await world.skip(MARGIN);
  for (const [index, days] of [1, 6, 14, 9].entries()) {
    await waitOut(deal, days * DAY - MARGIN);
    await world.until(async () => (await count(deal, "deal.reminder")) === index + 1);
    await deal.shows({ version: (await world.rows`SELECT version FROM deals WHERE id = ${deal.id}`)[0].version });
  }
  const { historyLength } = await deal.handle.describe();
  await world.skip(60 * DAY);
  expect((await deal.handle.describe()).historyLength).toBe(historyLength);
  expect(await count(deal, "deal.reminder")).toBe(4);

  await deal.command("setAddress", "owner", { address: deal.payee });
  await deal.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

test("extendDeadline adds to the deadline, for the side that the delay costs", async () => {
  const deal = await openDeal(world, { deadlines: { deliverySeconds: HOUR } });
  expect((await refusalOf(deal.command("extendDeadline", "advertiser", { seconds: 1 }))).code).toBe("FORBIDDEN");
  const { deadline } = await deal.fund();
  expect((await refusalOf(deal.command("extendDeadline", "owner", { seconds: 1 }))).code).toBe("FORBIDDEN");

  const extended = await deal.command("extendDeadline", "advertiser", { seconds: 2 * HOUR });
  expect(Date.parse(extended.deadline) - Date.parse(deadline)).toBe(2 * HOUR * 1000);
  await waitOut(deal, 3 * HOUR);
  expect((await deal.finish()).status).toBe("REFUNDED");
});
