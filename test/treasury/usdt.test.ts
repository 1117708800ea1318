import { afterAll, beforeAll, expect, test } from "vitest";
import { readStoredSamples } from "../../src/oversight/metrics/stored.ts";
import { readOverview } from "../../src/oversight/reports/overview.ts";
import { surplusOf } from "../../src/web/console/parts/safety.ts";
import { type Admin, adminOf, keyed } from "../support/admin.ts";
import { expectCoinsToMatch, TON, USDT, USDT_FEE } from "../support/deals.ts";
import { expectReconciled, runChecksOn } from "../support/reconciliation.ts";
import {
  createUsdtWorld,
  expectUsdtToMatch,
  fundTreasury,
  openUsdtDeal,
  treasuryAddress,
  usdtOf,
} from "../support/usdt.ts";
import type { World } from "../support/world.ts";

let world: World;
let admin: Admin;
beforeAll(async () => {
  world = await createUsdtWorld();
  admin = await adminOf(world);
  await fundTreasury(world, 10n * TON);
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

const reason = { reason: "a test" };
const overview = () => readOverview(world.db, true, 1);
const withdraw = (key: string, body: object) => admin.post("/treasury/withdrawals", body, keyed(key));

/** USDT on its way is no finding and no shortfall, at whichever hop it is. */
function landChecked() {
  return world.mineUntil(async () => {
    const { usdt, attention } = await overview();
    expect([surplusOf(usdt), attention.shortWallets.count]).toEqual([0n, 0]);
    expect((await runChecksOn(world, "chain", "deals")).findings).toEqual([]);
    const open = await world.rows`
      SELECT 1 FROM ton_transfers WHERE status = 'pending' OR (status = 'confirmed' AND account_id IS NULL AND arrival_tx_hash IS NULL)`;
    return open.length === 0;
  });
}

test("the commission of a 1,000 USDT deal is swept and withdrawn to the last unit, and its gas is swept after it", async () => {
  const deal = await openUsdtDeal(world, { amountNano: 1000n * USDT });
  await deal.fund();
  await deal.release();
  await landChecked();
  await deal.finish();
  expect((await admin.post("/console/preview/sweep", {})).effects[0]).toMatch(/^0 TON and 100 USDT of commissions/);
  const usdt = { commission: `${100n * USDT}`, transferred: `${100n * USDT}` };
  expect(await admin.post("/sweep?waitSeconds=0")).toMatchObject({ commissionNano: "0", pendingNano: "0", usdt });
  await landChecked();
  const all = `${100n * USDT}`;
  expect((await admin.get("/treasury")).usdt).toEqual({
    balance: all,
    walletBalance: all,
    withdrawable: all,
    locked: false,
  });
  expect(await usdtOf(world, deal.opened.depositAddress)).toBe(0n);
  expect(await readStoredSamples(world.db, true)).toContainEqual(["platform_funds", 100n * USDT, { asset: "USDT" }]);
  const takings = await admin.get("/console/takings");
  expect([takings.USDT.at(-1).revenue, takings.TON.at(-1).volume]).toEqual([all, "0"]);

  const address = await world.chain.addressOf("exchange");
  const order = { address, memo: "1042", asset: "USDT", amount: all };
  expect(await withdraw("w", order)).toMatchObject({ asset: "USDT", amount: all, status: "pending" });
  expect((await withdraw("w", { ...order, asset: "TON" })).code).toBe("IDEMPOTENCY_CONFLICT");
  expect((await withdraw("more", { ...order, amount: "1" })).code).toBe("INSUFFICIENT_FUNDS");
  await world.chain.send({ from: "stranger", to: deal.opened.depositAddress, amountNano: 10_000_000n });
  await landChecked();
  expect(await world.chain.receivedJettons(address)).toMatchObject([{ amount: 100n * USDT, comment: "1042" }]);
  expect((await withdraw("w", order)).status).toBe("confirmed");
  expect(await world.balance("PLATFORM_TREASURY", "USDT")).toBe(0n);

  // The gas that is left is too little to sweep until a stranger's dust has joined it.
  await expectCoinsToMatch(world);
  await admin.post("/sweep?waitSeconds=0");
  await landChecked();
  expect(await world.chain.balance(deal.opened.depositAddress)).toBeLessThan(5_000_000n);
  await expectUsdtToMatch(world);
  await expectCoinsToMatch(world);
});

test.each([
  [{ asset: "USDT", amountNano: "5" }, /^amountNano: is for TON only/],
  [{ asset: "USDT" }, /^amount: is required/],
  [{ asset: "USDT", amount: "5", address: `-1:${"3".repeat(64)}` }, /^address: is on the masterchain/],
  [{ asset: "BTC", amount: "5" }, /^asset/],
])("the withdrawal %o is refused by name", async (body, detail) => {
  const reply = await withdraw("bad", { address: await world.chain.addressOf("exchange"), ...body });
  expect(reply).toMatchObject({ code: "INVALID_INPUT", detail: expect.stringMatching(detail) });
});

test("a lock shows in the console, and a seizure is a finding until it is written off and made good", async () => {
  const deal = await openUsdtDeal(world);
  const wallet = deal.opened.depositAddress;
  await deal.fund();
  await world.chain.lockJetton(wallet, true);
  await world.mine(2);
  expect((await overview()).attention.lockedWallets.oldest).toMatchObject([{ id: deal.id, amount: `${deal.price}` }]);
  await expectReconciled(world);

  await world.chain.seizeJetton(wallet, 30n * USDT);
  await world.chain.lockJetton(wallet, false);
  await world.mine(2);
  const findings = async () => (await runChecksOn(world, "chain", "deals")).findings.map(({ rule }) => rule).sort();
  expect(await findings()).toEqual(["foreign-message", "usdt-cover"]);
  expect((await admin.get("/payments")).paused).toBe(true);
  const story = await admin.get(`/console/deals/${deal.id}`);
  expect(story.wallet).toMatchObject({
    shortUsdt: `${30n * USDT}`,
    isLocked: false,
    unknownMessages: [{ asset: "USDT" }],
  });
  const { txHash } = story.wallet.unknownMessages[0];
  expect((await admin.post("/console/search", { text: txHash })).hits).toMatchObject([{ id: deal.id }]);
  expect((await admin.post(`/console/preview/unknown_messages/${txHash}/write_off`, {})).effects).toEqual([
    "30 USDT is booked as the platform's loss.",
    "The treasury then stands at -30 USDT.",
    "The wallet stays 30 USDT short of its customers' money.",
  ]);

  await admin.post(`/unknown_messages/${txHash}/write_off`, reason);
  expect(await findings()).toEqual(["usdt-cover"]);
  await world.chain.sendJetton({ from: "platform", to: await treasuryAddress(world), amount: 30n * USDT });
  await admin.post("/payments/resume", reason);
  await deal.command("cancel", "owner");
  await deal.reaches({ waitingFor: "operator" });
  expect((await admin.get(`/console/deals/${deal.id}`)).actions).toContain("retryTransfer");
  await deal.command("retryTransfer", "operator");
  await deal.finish();
  expect(await usdtOf(world, deal.refundAddress)).toBe(deal.price - USDT_FEE);
  await expectCoinsToMatch(world);
});

test("a stored USDT balance that the chain does not show is a finding", async () => {
  const [{ txHash }] = await world.rows`SELECT tx_hash FROM jetton_transactions WHERE kind = 'deposit' LIMIT 1`;
  await world.rows`UPDATE jetton_transactions SET amount_nano = amount_nano + 1 WHERE tx_hash = ${txHash}`;
  const { findings } = await runChecksOn(world, "chain");
  expect(findings.map(({ rule, pauses }) => [rule, pauses])).toEqual([
    ["usdt-balance", true],
    ["usdt-transactions", true],
  ]);
});
