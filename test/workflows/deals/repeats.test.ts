import { afterAll, beforeAll, expect, test } from "vitest";
import { createActivities } from "../../../activities/index.ts";
import { stepNames } from "../../../activities/step-names.ts";
import { adoptKeys } from "../../../src/rails/ton/keys/rotation.ts";
import { expectCoinsToMatch, HOUR, openDeal, refusalOf, TON } from "../../support/deals.ts";
import { failAfterEffect, repeated } from "../../support/repeats.ts";
import { createWorld, type World } from "../../support/world.ts";

// Too little for a wallet's first transfer, so that the chain skips a refund and the treasury has to top it up.
const LOW_FEE = 1_000_000n;

let world: World;
beforeAll(async () => {
  world = await createWorld({ around: failAfterEffect, env: { TON_FLAT_FEE_NANO: `${LOW_FEE}` } });
});
afterAll(() => world.close());

const attemptsOf = async (deal) =>
  (
    await world.rows`
      SELECT transfer.purpose, attempt.status FROM ton_attempts attempt
      JOIN ton_transfers transfer ON transfer.id = attempt.transfer_id
      WHERE transfer.deal_id = ${deal.id} ORDER BY attempt.created_at`
  ).map(({ purpose, status }) => `${purpose} ${status}`);

test("a release is posted once and paid once", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  await deal.finish();

  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  expect(await attemptsOf(deal)).toEqual(["payout paid"]);
  expect(await deal.entries()).toHaveLength(9);
  expect(await deal.notices()).toHaveLength(6);
  await expectCoinsToMatch(world);
});

test("a deal expires once", async () => {
  const deal = await openDeal(world, { deadlines: { paymentSeconds: HOUR } });
  await world.skip(2 * HOUR);
  expect((await deal.finish()).status).toBe("EXPIRED");
  expect(await deal.notices()).toEqual(["deal.accepted", "deal.awaiting_payment", "deal.expired"]);
});

test("a refund that the chain skipped waits for an operator, is topped up once and paid once", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.command("cancel", "owner");
  const stuck = await deal.reaches({ status: "SETTLING", waitingFor: "operator" });
  expect(stuck.transfers.at(-1)).toMatchObject({ purpose: "refund", status: "failed", txHash: null });
  expect(await world.balance(deal.accounts.escrow)).toBe(10n * TON);
  expect((await refusalOf(deal.command("retryTransfer", "operator"))).code).toBe("INSUFFICIENT_FUNDS");

  await adoptKeys(world.db, world.services.ton.keyring, LOW_FEE);
  const treasury = world.services.ton.keyring.addressOf("treasury");
  await world.chain.send({ from: "the-platform", to: treasury, amountNano: TON });
  await world.mine();
  expect((await deal.command("retryTransfer", "operator")).waitingFor).toBe("transfer");
  expect((await deal.finish()).status).toBe("REFUNDED");

  expect(await world.chain.balance(deal.refundAddress)).toBe(10n * TON - LOW_FEE);
  expect(await attemptsOf(deal)).toEqual(["refund skipped", "topUp paid", "refund paid"]);
  await expectCoinsToMatch(world);
});

test("the tests above repeated every activity of a deal", () => {
  const ofDeals = Object.keys(createActivities(world.services)).filter(
    (name) => /Deal|Send|Wallet/.test(name) && !stepNames.Deal.includes(name),
  );
  expect([...repeated].sort()).toEqual(ofDeals.sort());
});
