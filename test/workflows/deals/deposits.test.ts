import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { advanceDeal } from "../../../src/deals/steps.ts";
import { moveCursor } from "../../../src/rails/ton/watch/cursor.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterEach(() => expectCoinsToMatch(world));
afterAll(() => world.close());

/** Pays, and checks that the deposit is booked with its `confirmations`-th block and not before. */
async function expectConfirmations(deal, confirmations: number, amountNano = deal.price) {
  await deal.pay(amountNano);
  if (confirmations > 1) {
    await world.mine(confirmations - 1);
    await deal.shows({ waitingFor: "confirmations" });
    // An update makes the deal decide afresh, whatever the watcher has signalled.
    const view = await deal.command("extendDeadline", "operator", { seconds: 1 });
    expect(view).toMatchObject({ receivedNano: "0", transfers: [{ status: "pending" }] });
  }
  await world.mine();
  return deal.shows({ receivedNano: `${amountNano}` });
}

test.each([
  [100n * TON, 1],
  [100n * TON + 1n, 3],
  [1000n * TON, 3],
])("%s nanoTON is funded at %i confirmations", async (amountNano, confirmations) => {
  const deal = await openDeal(world, { amountNano });
  expect((await expectConfirmations(deal, confirmations)).status).toBe("FUNDED");
  expect(await world.balance(deal.accounts.escrow)).toBe(amountNano);
});

test("1,000 TON and one nanoTON needs five confirmations and an operator", async () => {
  const deal = await openDeal(world, { amountNano: 1000n * TON + 1n });
  expect(await expectConfirmations(deal, 5)).toMatchObject({ status: "AWAITING_PAYMENT", waitingFor: "depositReview" });
  expect(await world.balance(deal.accounts.unapplied)).toBe(deal.price);

  expect((await deal.command("reviewDeposit", "operator", { approve: true })).status).toBe("FUNDED");
  expect(await world.balance(deal.accounts.escrow)).toBe(deal.price);
  expect(await world.balance(deal.accounts.unapplied)).toBe(0n);
});

test("a rejected deposit goes back", async () => {
  const deal = await openDeal(world, { amountNano: 2000n * TON });
  await deal.pay();
  await deal.reaches({ waitingFor: "depositReview" });
  await deal.command("reviewDeposit", "operator", { approve: false, reason: "Source of funds" });
  expect((await deal.finish()).status).toBe("CANCELLED");
  expect(await world.chain.balance(deal.refundAddress)).toBe(2000n * TON - FLAT_FEE);
});

test("the larger of price and amount sets the confirmations", async () => {
  await expectConfirmations(await openDeal(world, { amountNano: 500n * TON }), 3, TON);
  const overpaid = await openDeal(world);
  expect((await expectConfirmations(overpaid, 5, 2000n * TON)).status).toBe("FUNDED");
  await world.mineUntil(async () => (await world.chain.balance(overpaid.refundAddress)) === 1990n * TON - FLAT_FEE);
});

test("a deposit that bounced funds nothing, and the next one does", async () => {
  const deal = await openDeal(world);
  await deal.pay(deal.price, { bounce: true });
  await world.mine(5);
  expect(await world.rows`SELECT kind FROM ton_transactions WHERE deal_id = ${deal.id}`).toEqual([{ kind: "bounced" }]);
  const view = await deal.command("extendDeadline", "operator", { seconds: 1 });
  expect(view).toMatchObject({ status: "AWAITING_PAYMENT", receivedNano: "0", transfers: [] });

  await deal.fund();
  expect(await world.balance(deal.accounts.escrow)).toBe(deal.price);
});

test("an abandoned attempt that books a deposit before the watcher does still wakes the workflow", async () => {
  const deal = await openDeal(world, { amountNano: 500n * TON });
  await deal.pay();
  await world.mine();
  await deal.shows({ waitingFor: "confirmations" });

  // The watcher has stored the confirming head, and has yet to look at the deals that wait for it.
  await world.chain.mine(2);
  const head = await world.services.ton.chain.head();
  await moveCursor(world.db, null, head);
  const { runId } = await deal.handle.describe();
  await advanceDeal(world.db, { id: deal.id, now: new Date().toISOString(), runId });

  await world.pump();
  await deal.shows({ status: "FUNDED" });
});
