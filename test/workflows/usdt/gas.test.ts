import { afterAll, beforeAll, expect, test } from "vitest";
import { sweep } from "../../../src/treasury/sweep.ts";
import { openDeal, TON, USDT_FEE } from "../../support/deals.ts";
import { createUsdtWorld, fundTreasury } from "../../support/usdt.ts";
import type { World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createUsdtWorld();
});
afterAll(() => world.close());

test("the sweep of a stranger's dust leaves the treasury wallet its reserve", async () => {
  await fundTreasury(world, TON / 2n);
  const deal = await openDeal(world);
  await deal.command("cancel", "owner");
  const dust = { from: "stranger", to: deal.opened.depositAddress, amount: 2n * USDT_FEE };
  await world.chain.sendJetton(dust);
  await world.chain.sendJetton(dust);
  await world.mineUntil(async () => (await world.balance("PLATFORM_TREASURY", "USDT")) === 4n * USDT_FEE);

  await sweep(world.db, new AbortController().signal);
  await world.mineUntil(async () => (await deal.notices()).includes("alert.gas_low"));
  expect(await world.chain.balance(deal.opened.depositAddress)).toBeLessThan(TON / 100n);
});
