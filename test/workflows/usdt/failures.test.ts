import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { listUnexplained, writeOff } from "../../../src/rails/ton/index.ts";
import { resumePayments } from "../../../src/runtime/controls/gate.ts";
import { takeBackup } from "../../runtime/restore/backup.ts";
import { DAY, expectCoinsToMatch, refusalOf, startDeal, TON, USDT, USDT_FEE } from "../../support/deals.ts";
import {
  createUsdtWorld,
  expectUsdtToMatch,
  fundTreasury,
  openUsdtDeal,
  treasuryAddress,
  usdtOf,
} from "../../support/usdt.ts";
import type { World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createUsdtWorld();
  await fundTreasury(world, 20n * TON);
  await world.chain.sendJetton({ from: "platform", to: await treasuryAddress(world), amount: 1000n * USDT });
});
afterAll(() => world.close());

const action = { actor: { role: "operator", id: "on-call" }, reason: "Looked into" } as const;
const resume = () => resumePayments(world.db, action);
const unexplained = async () => (await listUnexplained(world.db, { limit: 10 })).items;
const payoutOf = (view) => view.transfers.find(({ purpose }) => purpose === "payout");
const paidTo = async (owner: string) => (await world.chain.receivedJettons(owner)).map(({ amount }) => amount);

/** A funded deal whose gas has arrived. */
async function readyDeal(overrides = {}) {
  const deal = await openUsdtDeal(world, overrides);
  await deal.fund();
  await world.mineUntil(async () => (await world.chain.balance(deal.opened.depositAddress)) > TON / 20n);
  return deal;
}

/** Releases the deal, and expects its payout to fail for this cause and to stay on hold. */
async function expectToFail(deal, cause: RegExp) {
  await deal.release();
  const payout = await world.mineUntil(async () => {
    const current = payoutOf(await deal.view());
    return current.status !== "pending" && current;
  });
  expect(payout).toMatchObject({ status: "failed", failure: expect.stringMatching(cause), txHash: null });
  expect(await deal.view()).toMatchObject({ status: "SETTLING", waitingFor: "operator" });
  expect(await deal.notices()).toContain("alert.transfer_failed");
  const [{ held }] = await world.rows`
    SELECT sum(amount_nano) AS held FROM ledger_holds WHERE account_id = ${deal.accounts.ownerPending} AND status = 'open'`;
  expect(held).toBe(90n * USDT);
}

async function expectRetryToPayOnce(deal) {
  await deal.command("retryTransfer", "operator");
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(await paidTo(deal.payee)).toEqual([90n * USDT]);
}

test.each([
  ["refuseNextJettonTransfers", /our jetton wallet refused it, as too little TON/],
  ["starveNextJettonTransfers", /our jetton wallet refused it, as it ran out of gas/],
])("after %s the USDT is still on hold, and a retry pays once", async (fault, cause) => {
  const deal = await readyDeal();
  await world.chain.configure({ [fault]: 1 });
  await expectToFail(deal, cause);
  expect(await usdtOf(world, deal.opened.depositAddress)).toBe(deal.price);
  await expectRetryToPayOnce(deal);
});

test("a lock on the deal's own USDT alerts, and the payout goes once it is lifted", async () => {
  const deal = await readyDeal();
  await world.chain.lockJetton(deal.opened.depositAddress, true);
  await expectToFail(deal, /our jetton wallet refused it, as the issuer has locked it/);
  expect(await deal.notices()).toContain("alert.usdt_locked");
  await world.chain.lockJetton(deal.opened.depositAddress, false);
  await world.mine(2);
  await expectRetryToPayOnce(deal);
});

test("a payout that bounces from a locked payee goes to the address that the owner then gives", async () => {
  const deal = await readyDeal();
  await world.chain.sendJetton({ from: "friend", to: deal.payee, amount: 1n });
  await world.mine();
  await world.chain.lockJetton(deal.payee, true);
  await expectToFail(deal, /payee's jetton wallet refused it, as the issuer has locked it.*bounced back/);
  expect(await usdtOf(world, deal.opened.depositAddress)).toBe(deal.price);

  const address = await world.chain.addressOf(`second-${deal.id}`);
  await deal.command("setAddress", "owner", { address, memo: "again" });
  await world.mineUntil(async () => (await world.rows`SELECT 1 FROM ton_attempts WHERE hop IS NOT NULL`).length > 0);
  const late = await refusalOf(deal.command("setAddress", "owner", { address: deal.payer }));
  expect(late.code).toBe("INVALID_STATE");
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(await world.chain.receivedJettons(address)).toMatchObject([{ amount: 90n * USDT, comment: "again" }]);
  expect(await paidTo(deal.payee)).toEqual([1n]);
});

test("nothing is sent to an address that is someone's jetton wallet", async () => {
  const owner = await world.chain.addressOf("holder");
  await world.chain.sendJetton({ from: "friend", to: owner, amount: 1n });
  const deal = await readyDeal({ payoutAddress: (await world.chain.jettonWallet(owner)).wallet });
  await expectToFail(deal, /the address is a jetton wallet/);
  await deal.command("setAddress", "owner", { address: deal.payee });
  await deal.finish();
  expect(await paidTo(deal.payee)).toEqual([90n * USDT]);
});

/** Books the one loss, after which a retry takes what is missing from the treasury. */
async function makeGood(deal, amountNano: bigint) {
  const [loss, ...others] = await unexplained();
  expect([loss, others]).toMatchObject([{ dealId: deal.id, asset: "USDT", amountNano }, []]);
  expect((await refusalOf(deal.command("retryTransfer", "operator"))).code).toBe("INVALID_STATE");
  const before = await world.balance("PLATFORM_TREASURY", "USDT");
  await writeOff(world.db, loss.txHash, action);
  expect(await world.balance("PLATFORM_TREASURY", "USDT")).toBe(before - amountNano);
  await expectRetryToPayOnce(deal);
}

test("a seizure pauses payments, and the treasury makes it good once it is written off", async () => {
  const deal = await readyDeal();
  await world.chain.seizeJetton(deal.opened.depositAddress, 30n * USDT);
  await world.mineUntil(async () => (await deal.notices()).includes("alert.usdt_seized"));
  await resume();
  await expectToFail(deal, /unknown message/);
  await makeGood(deal, 30n * USDT);
});

test("USDT that is lost on its way back pauses payments, and is not sent again before it is written off", async () => {
  const deal = await readyDeal();
  await world.chain.sendJetton({ from: "friend", to: deal.payee, amount: 0n });
  await world.mine();
  await world.chain.lockJetton(deal.payee, true);
  await world.chain.configure({ starveNextJettonBounces: 1 });
  await expectToFail(deal, /lost on its way back/);
  expect(await deal.notices()).toContain("alert.usdt_lost");
  await resume();
  await world.chain.lockJetton(deal.payee, false);
  await world.mine(2);
  const [loss] = await unexplained();
  await writeOff(world.db, loss.txHash, action);
  await deal.command("retryTransfer", "operator");
  await deal.finish();
  expect(await usdtOf(world, deal.payee)).toBe(90n * USDT);
});

test("a stranger's deposits get ten returns at the treasury's cost, and do not hold up the payout", async () => {
  const deal = await readyDeal();
  for (let count = 0; count < 11; count++) await deal.pay(3n * USDT_FEE, { from: "stranger" });
  await world.mineUntil(async () => (await deal.view()).transfers.some(({ status }) => status === "failed"));
  await deal.release();
  expect(await deal.reaches({ status: "COMPLETED_RELEASED" })).toMatchObject({ waitingFor: "operator" });
  expect(await paidTo(deal.refundAddress)).toHaveLength(10);

  await deal.command("retryTransfer", "operator");
  await deal.finish();
  expect(await paidTo(deal.refundAddress)).toHaveLength(11);
});

test.each([
  ["before the release", false],
  ["after the release", true],
])("a payout that a backup from %s has forgotten is recognised", async (_, isReleased) => {
  const deal = await readyDeal();
  await world.mine(3);
  const reconnect = () =>
    expect.poll(() => Promise.all(Array.from({ length: 20 }, () => world.rows`SELECT 1`))).toBeTruthy();
  if (isReleased) {
    await world.chain.configure({ down: true });
    await deal.release();
  }
  const restore = await takeBackup(world.env.DATABASE_URL);
  await reconnect();
  if (isReleased) await world.chain.configure({ down: false });
  else await deal.release();
  await deal.finish();
  await restore();
  await reconnect();

  await world.mine(3);
  await resume();
  await startDeal(world, deal.input);
  if (!isReleased) await deal.release();
  expect(payoutOf(await deal.finish())).toMatchObject({ status: "confirmed" });
  expect(await paidTo(deal.payee)).toEqual([90n * USDT]);
  expect(await unexplained()).toEqual([]);
});

test("USDT that was paid in time funds the deal, although it is seen after the deadline", async () => {
  const deal = await openUsdtDeal(world);
  await deal.pay(deal.price, { forwardNano: 0n });
  await world.chain.mine(1);
  await world.chain.mine(200, DAY + 60);
  await world.temporal.sleep((DAY + 60) * 1000);
  await deal.reaches({ status: "FUNDED" });
});

test("a payout whose hops the indexer does not show stays on hold, alerts, and is not sent again", async () => {
  const deal = await readyDeal();
  const { chain } = world.services.ton;
  const lookUp = vi.spyOn(chain, "transactionByMessage").mockResolvedValue(null);
  await deal.release();
  await world.mineUntil(async () => (await paidTo(deal.payee)).length > 0);
  await world.mine(800);
  await world.mine(800);
  expect(await world.rows`SELECT 1 FROM notification_outbox WHERE type = 'alert.transfer_overdue'`).toHaveLength(1);
  expect(await deal.view()).toMatchObject({ status: "SETTLING", waitingFor: "transfer" });

  lookUp.mockRestore();
  await world.mine(200);
  await deal.finish();
  expect(await paidTo(deal.payee)).toEqual([90n * USDT]);
});

test("both assets match the ledger", async () => {
  await expectUsdtToMatch(world);
  await expectCoinsToMatch(world);
});
