import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { localJetton } from "../../src/dev/ton/jettons/contracts.ts";
import { openUsdt, watchForUsdt } from "../../src/rails/ton/index.ts";
import { MAX_JETTON_AMOUNT } from "../../src/rails/ton/rules/index.ts";
import { pausePayments, resumePayments } from "../../src/runtime/controls/gate.ts";
import { type Admin, adminOf, keyed } from "../support/admin.ts";
import { expectCoinsToMatch, openDeal, TON, USDT, USDT_FEE } from "../support/deals.ts";
import { runChecksOn } from "../support/reconciliation.ts";
import { fundTreasury, usdtOf } from "../support/usdt.ts";
import { createWorld, type World } from "../support/world.ts";

let world: World;
let admin: Admin;
beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
  await fundTreasury(world, 10n * TON);
});
afterEach(() => expectCoinsToMatch(world));
afterAll(async () => {
  await admin.close();
  await world.close();
});

async function dealWith(jetton: string, ...payments: [from: string, amount: bigint][]) {
  const deal = await openDeal(world);
  for (const [from, amount] of payments)
    await world.chain.sendJetton({ from, to: deal.opened.depositAddress, amount, jetton });
  await world.mine(2);
  const { master } = localJetton(jetton);
  const list = () => admin.get(`/deals/${deal.id}/jettons`);
  return {
    ...deal,
    list,
    order: (key: string, body = {}) => admin.post(`/deals/${deal.id}/jettons/return`, { master, ...body }, keyed(key)),
    lastReturn: () =>
      world.mineUntil(async () => (await list()).returns.slice(0, 1).find(({ status }) => status !== "pending")),
  };
}

test("a jetton is listed, and goes back to its sender once, however large and however often it is ordered", async () => {
  const deal = await dealWith("fake", ["mallory", MAX_JETTON_AMOUNT]);
  const { master } = localJetton("fake");
  const amount = `${MAX_JETTON_AMOUNT}`;
  expect((await deal.list()).items).toMatchObject([{ master, amount, symbol: "USDT" }]);
  const preview = await admin.post(`/console/preview/deals/${deal.id}/jettons/return`, { master });
  expect(preview.effects[1]).toMatch(/That is its sender/);

  const [first, twin] = await Promise.all([deal.order("a"), deal.order("a")]);
  expect([first, twin]).toMatchObject([{ statusCode: 200, amount }, { id: first.id }]);
  expect((await deal.order("b")).code).toBe("INVALID_STATE");
  expect((await deal.lastReturn()).status).toBe("confirmed");
  expect((await deal.order("a")).status).toBe("confirmed");
  expect((await deal.order("a", { amount: "1" })).code).toBe("IDEMPOTENCY_CONFLICT");
  expect((await deal.order("b")).code).toBe("NOT_FOUND");
  expect((await world.chain.jettonWallet(await world.chain.addressOf("mallory"), "fake")).amount).toBe(
    MAX_JETTON_AMOUNT,
  );

  await deal.fund();
  await deal.release();
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  const [{ assets }] = await world.rows`SELECT array_agg(DISTINCT asset) AS assets FROM ledger_entries`;
  expect(assets).toEqual(["TON"]);
});

test("with several senders it needs an address, and a return that bounces can be ordered again", async () => {
  const deal = await dealWith("other", ["alice", 5n], ["bob", 7n]);
  const address = await world.chain.addressOf("bob");
  expect((await deal.order("a")).detail).toMatch(/^address: is required .* several senders/);
  expect((await deal.order("a", { address, amount: "13" })).code).toBe("INSUFFICIENT_FUNDS");
  expect((await deal.order("a", { address: deal.opened.depositAddress })).detail).toMatch(/own wallets/);

  await world.chain.lockJetton(address, true, "other");
  await deal.order("a", { address, amount: "7" });
  expect(await deal.lastReturn()).toMatchObject({ status: "failed", failure: expect.stringMatching(/bounced back/) });
  await world.chain.lockJetton(address, false, "other");
  await deal.order("b", { address, amount: "7", memo: "yours" });
  await deal.lastReturn();
  expect((await world.chain.receivedJettons(address, "other")).at(-1)).toMatchObject({ amount: 7n, comment: "yours" });
  expect((await deal.list()).items).toMatchObject([{ amount: "5" }]);

  await world.chain.configure({ down: true });
  expect((await deal.list()).code).toBe("UNAVAILABLE");
  await world.chain.configure({ down: false });
});

test("USDT that went back before it was enabled is not owed again, and what is left goes back by itself", async () => {
  const deal = await dealWith("USDT", ["carol", 5n * USDT], ["dave", 7n * USDT]);
  const [carol, dave] = [await world.chain.addressOf("carol"), await world.chain.addressOf("dave")];
  await deal.order("a", { address: dave, amount: `${7n * USDT}` });
  await deal.lastReturn();
  // This one is still unsent when USDT is enabled.
  const action = { actor: { role: "operator", id: "on-call" }, reason: "Enabling USDT" } as const;
  await world.db.transaction((tx) => pausePayments(tx, action));
  await deal.order("c", { address: carol });

  const { master } = localJetton("USDT");
  const deps = { ...world.services.core, chain: world.services.ton.chain };
  await watchForUsdt(world.db, await openUsdt(deps, { enabled: true, master }, "testnet"), USDT_FEE);
  await expect(openUsdt(deps, { enabled: true, master: carol }, "testnet")).rejects.toThrow(/can never be changed/);
  expect((await deal.list()).items).toEqual([]);
  expect((await deal.order("b")).code).toBe("NOT_FOUND");

  expect((await runChecksOn(world, "chain")).findings).toEqual([]);
  await resumePayments(world.db, action);
  expect(await deal.lastReturn()).toMatchObject({ status: "failed", failure: expect.stringMatching(/been enabled/) });
  await world.mineUntil(async () => (await usdtOf(world, deal.refundAddress)) > 0n);
  expect([await usdtOf(world, deal.refundAddress), await usdtOf(world, dave)]).toEqual([
    5n * USDT - USDT_FEE,
    7n * USDT,
  ]);
  expect((await admin.get("/payments")).paused).toBe(false);
});
