import { randomUUID } from "node:crypto";
import { Address } from "@ton/core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { JETTON_OPCODES } from "../../../src/rails/ton/rules/jetton-messages.ts";
import {
  expectCoinsToMatch,
  FLAT_FEE,
  openDeal,
  refusalOf,
  startDeal,
  TON,
  USDT,
  USDT_FEE,
} from "../../support/deals.ts";
import { createUsdtWorld, expectUsdtToMatch, fundTreasury, openUsdtDeal, usdtOf } from "../../support/usdt.ts";
import type { World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createUsdtWorld();
});
afterAll(() => world.close());

const MASTERCHAIN = `-1:${"7".repeat(64)}`;
const listed = (view) => view.transfers.map(({ purpose, asset, amount, status }) => [purpose, asset, amount, status]);
const alertsOf = async (deal) => (await deal.notices()).filter((type) => type.startsWith("alert."));

test("with an empty treasury a deal waits for gas, alerts once, and carries on when TON arrives", async () => {
  const deal = await openUsdtDeal(world);
  await deal.fund();
  await deal.release();
  await deal.reaches({ status: "SETTLING", waitingFor: "gas" });
  await fundTreasury(world, TON / 100n);
  await world.mine(3);
  expect(await deal.view()).toMatchObject({ waitingFor: "gas" });

  await fundTreasury(world, TON / 2n);
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(await usdtOf(world, deal.payee)).toBe(90n * USDT);
  expect(await alertsOf(deal)).toEqual(["alert.gas_low"]);
});

test("a return waits while the treasury holds no more than its reserve, and the deal ends without it", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await world.chain.sendJetton({ from: "stranger", to: deal.opened.depositAddress, amount: USDT });
  await world.mineUntil(async () => (await deal.notices()).includes("alert.gas_low"));
  await deal.release();
  await deal.reaches({ status: "COMPLETED_RELEASED", waitingFor: "gas" });

  await fundTreasury(world, 20n * TON);
  await deal.finish();
  expect(await usdtOf(world, deal.refundAddress)).toBe(USDT - USDT_FEE);
});

test("a 1,000 USDT deal, paid with no notice, pays the owner 900 with the memo", async () => {
  const deal = await openUsdtDeal(world, { amountNano: 1000n * USDT, payoutMemo: "order 7 ✓" });
  const master = Address.parse(world.env.USDT_MASTER).toString({ testOnly: true });
  expect(deal.opened).toMatchObject({ asset: "USDT", decimals: 6, amount: "1000000000", amountNano: "1000000000" });
  expect(deal.opened.paymentLink).toBe(
    `ton://transfer/${deal.opened.depositAddress}?jetton=${master}&amount=1000000000`,
  );

  await deal.pay(deal.price, { forwardNano: 0n });
  expect(await deal.reaches({ status: "FUNDED" })).toMatchObject({ received: "1000000000" });
  await world.mineUntil(async () => (await world.chain.balance(deal.opened.depositAddress)) > 0n);
  await deal.release();

  expect(listed(await deal.finish())).toEqual([
    ["deposit", "USDT", "1000000000", "confirmed"],
    ["topUp", "TON", "100000000", "confirmed"],
    ["payout", "USDT", "900000000", "confirmed"],
  ]);
  expect(await world.chain.receivedJettons(deal.payee)).toMatchObject([{ amount: 900n * USDT, comment: "order 7 ✓" }]);
  expect(await world.balance(deal.accounts.commission, "USDT")).toBe(100n * USDT);
  expect(await alertsOf(deal)).toEqual([]);
});

test("a cancelled deal refunds 999.90, and the fee is the treasury's", async () => {
  const before = await world.balance("PLATFORM_TREASURY", "USDT");
  const deal = await openUsdtDeal(world, { amountNano: 1000n * USDT });
  await deal.fund();
  await deal.command("cancel", "owner");
  expect((await deal.finish()).status).toBe("REFUNDED");
  expect(await usdtOf(world, deal.refundAddress)).toBe(999_900_000n);
  expect(await world.balance("PLATFORM_TREASURY", "USDT")).toBe(before + USDT_FEE);
});

test("one top-up covers both transfers of a split", async () => {
  const deal = await openUsdtDeal(world);
  await deal.fund();
  await deal.command("openDispute", "owner");
  await deal.command("resolveDispute", "operator", { ownerShareBps: 5000 });
  expect(listed(await deal.finish()).slice(1)).toEqual([
    ["topUp", "TON", "100000000", "confirmed"],
    ["payout", "USDT", "45000000", "confirmed"],
    ["refund", "USDT", "49900000", "confirmed"],
  ]);
});

test("a forged notice, a look-alike, returned gas and TON fund nothing, and the TON goes back", async () => {
  const deal = await openUsdtDeal(world);
  const to = deal.opened.depositAddress;
  await world.chain.send({ from: "forger", to, amountNano: TON, opcode: JETTON_OPCODES.notice });
  await world.chain.send({ from: "forger", to, amountNano: TON, opcode: JETTON_OPCODES.excesses });
  await deal.pay(deal.price, { jetton: "USDT2" });
  await world.chain.send({ from: "confused", to, amountNano: TON });

  await world.mineUntil(async () => (await deal.notices()).includes("deal.returned"));
  expect(await deal.shows({ waitingFor: "payment" })).toMatchObject({ status: "AWAITING_PAYMENT", received: "0" });
  // The coins arrive in the block after the one in which they left.
  await world.mine();
  expect(await world.chain.balance(deal.refundAddress)).toBe(TON - FLAT_FEE);
  expect(await alertsOf(deal)).toEqual(["alert.jetton_notice", "alert.jetton_notice"]);
});

test("short payments add up, the excess and late USDT go back, and dust costs no gas", async () => {
  const deal = await openUsdtDeal(world);
  await deal.pay(60n * USDT);
  await deal.reaches({ received: String(60n * USDT) });
  await deal.pay(45n * USDT);
  await deal.reaches({ status: "FUNDED" });
  await deal.release();
  await deal.finish();
  await deal.pay(3n * USDT);
  await world.mineUntil(async () => (await usdtOf(world, deal.refundAddress)) === 8n * USDT - 2n * USDT_FEE);

  const other = await openDeal(world);
  for (let count = 0; count < 3; count++) {
    await world.chain.sendJetton({ from: "stranger", to: other.opened.depositAddress, amount: 2n * USDT_FEE });
  }
  await expectUsdtToMatch(world);
  expect(await world.rows`SELECT id FROM ton_transfers WHERE deal_id = ${other.id}`).toEqual([]);
});

test("USDT on a TON deal waits for an address that can receive it, and its gas is not the escrow's", async () => {
  const deal = await openDeal(world, { refundAddress: MASTERCHAIN });
  await deal.fund();
  await world.chain.sendJetton({ from: "confused", to: deal.opened.depositAddress, amount: 5n * USDT });
  await world.mineUntil(async () => (await world.balance(deal.accounts.unapplied, "USDT")) > 0n);
  await deal.command("cancel", "owner");
  expect(await deal.reaches({ status: "REFUNDED" })).toMatchObject({
    waitingFor: "refundAddress",
    received: "10000000000",
  });

  const refusal = await refusalOf(deal.command("setAddress", "advertiser", { address: MASTERCHAIN }));
  expect(refusal.message).toContain("USDT cannot be received");
  await deal.command("setAddress", "advertiser", { address: deal.payer, memo: "mine" });
  expect(listed(await deal.finish())).toContainEqual(["topUp", "TON", "100000000", "confirmed"]);
  expect((await world.chain.receivedJettons(deal.payer)).at(-1)).toMatchObject({ amount: 4_900_000n, comment: "mine" });
});

test("input that would lose USDT is refused by name", async () => {
  const { opened } = await openUsdtDeal(world);
  const { wallet } = await world.chain.jettonWallet(opened.depositAddress);
  const cases = [
    [{ amountNano: "5000000", amount: undefined }, /^amountNano: is for TON only/],
    [{ amount: "999999" }, /^amount: 0.999999 USDT is below the smallest price, 1 USDT/],
    [{ asset: "BTC" }, /^asset: /],
    [{ payoutAddress: MASTERCHAIN }, /^payoutAddress: is on the masterchain/],
    [{ refundAddress: wallet }, /^refundAddress: is one of Holdfast's own wallets/],
    [{ payoutAddress: world.env.USDT_MASTER }, /^payoutAddress: is USDT's own master/],
  ] as const;
  for (const [fields, message] of cases) {
    const input = {
      dealId: randomUUID(),
      advertiserId: "a",
      ownerId: "o",
      asset: "USDT",
      amount: "5000000",
      ...fields,
    };
    expect(await refusalOf(startDeal(world, input))).toEqual({
      code: "INVALID_INPUT",
      message: expect.stringMatching(message),
    });
  }
});

test("an idle watcher's calls do not grow with the open deals", async () => {
  async function idleCalls() {
    await world.mine(3);
    const before = (await world.chain.stats()).requests;
    await world.mine(2);
    await world.services.ton.watcher.checkNextWallets();
    return (await world.chain.stats()).requests - before;
  }
  const withFew = await idleCalls();
  await Promise.all(Array.from({ length: 12 }, () => openUsdtDeal(world)));
  expect(await idleCalls()).toBe(withFew);
});

test("both assets match the ledger", async () => {
  await expectUsdtToMatch(world);
  await expectCoinsToMatch(world);
});
