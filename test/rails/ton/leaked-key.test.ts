import { mnemonicNew } from "@ton/crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readUsdt } from "../../../src/rails/ton/jettons/usdt.ts";
import { evacuate, survey } from "../../../src/rails/ton/rescue/index.ts";
import { parseAddress } from "../../../src/rails/ton/rules/address.ts";
import { listUnexplained, writeOff } from "../../../src/rails/ton/wallets/unknown-messages.ts";
import { pausePayments, resumePayments } from "../../../src/runtime/controls/gate.ts";
import { expectCoinsToMatch, openDeal, TON, USDT } from "../../support/deals.ts";
import {
  createUsdtWorld,
  expectUsdtToMatch,
  fundTreasury,
  openUsdtDeal,
  treasuryAddress,
  usdtOf,
} from "../../support/usdt.ts";
import type { World } from "../../support/world.ts";

const operator = { actor: { role: "operator", id: "o" }, reason: "A leak" };
const mnemonics: string[] = [];
let world: World;
beforeAll(async () => {
  world = await createUsdtWorld({ server: "dev" });
  mnemonics.push(world.env.TON_MNEMONIC);
});
afterAll(() => world.close());

async function rotate() {
  const [TON_MNEMONIC, TON_PREVIOUS_MNEMONICS] = [(await mnemonicNew()).join(" "), mnemonics.join(",")];
  mnemonics.push(TON_MNEMONIC);
  await world.restartWith({ TON_MNEMONIC, TON_PREVIOUS_MNEMONICS });
}

test("what waited for gas in the old treasury wallet gets it from the new one", async () => {
  const oldTreasury = await treasuryAddress(world);
  await world.chain.sendJetton({ from: "platform", to: oldTreasury, amount: 7n * USDT });
  const deal = await openUsdtDeal(world);
  await deal.fund();
  await deal.release();
  await deal.reaches({ waitingFor: "gas" });

  await rotate();
  await fundTreasury(world, 2n * TON);
  await deal.finish();
  expect(await usdtOf(world, deal.payee)).toBe(90n * USDT);
  const newTreasury = await treasuryAddress(world);
  await world.mineUntil(async () => (await usdtOf(world, newTreasury)) === 7n * USDT);
  await world.mineUntil(async () => (await world.rows`SELECT 1 FROM open_workflows`).length === 0);
  expect(await world.chain.balance(oldTreasury)).toBeLessThan(TON / 50n);
  await expectUsdtToMatch(world);
  await expectCoinsToMatch(world);
});

test("after the runbook for a leaked mnemonic, open deals are paid and the books match", async () => {
  const [inTon, inUsdt] = await Promise.all([openDeal(world), openUsdtDeal(world)]);
  await inTon.fund();
  await world.db.transaction((tx) => pausePayments(tx, operator));
  await inUsdt.fund();

  const { chain, keyring, gas } = world.services.ton;
  const deps = { chain, keyring, usdt: await readUsdt(world.db) };
  const destination = parseAddress(await world.chain.addressOf("safe"), "testnet", "to");
  const plan = { ...deps, to: { destination, memo: null }, jettonGasNano: gas.transferNano, report() {} };
  let failures: number | undefined;
  const rescuing = evacuate(plan, await survey(deps, [inTon.id, inUsdt.id])).then((count) => {
    failures = count;
  });
  await Promise.all([rescuing, world.mineUntil(async () => failures !== undefined)]);
  expect(failures).toBe(0);
  await world.mine(4);

  await rotate();
  await fundTreasury(world, await world.chain.balance(destination));
  const amount = await usdtOf(world, destination);
  await world.chain.sendJetton({ from: "platform", to: await treasuryAddress(world), amount });
  await world.mine(4);
  const { items } = await listUnexplained(world.db, { limit: 100 });
  for (const asset of ["USDT", "TON"]) {
    for (const { txHash } of items.filter((each) => each.asset === asset)) await writeOff(world.db, txHash, operator);
  }
  await resumePayments(world.db, operator);

  for (const deal of [inTon, inUsdt]) {
    await deal.release();
    await world.mineUntil(async () => (await deal.view()).transfers.some(({ status }) => status === "failed"));
    await deal.command("retryTransfer", "operator");
    await deal.finish();
  }
  expect([await world.chain.balance(inTon.payee), await usdtOf(world, inUsdt.payee)]).toEqual([9n * TON, 90n * USDT]);
  await expectUsdtToMatch(world);
  await expectCoinsToMatch(world);
});
