import { expect } from "vitest";
import { sum } from "../../src/common/money/amounts.ts";
import { usdtVariables } from "../../src/dev/ton/jettons/contracts.ts";
import { openDeal, USDT } from "./deals.ts";
import { createWorld, type World, type WorldOptions } from "./world.ts";

export function createUsdtWorld({ env, ...options }: WorldOptions = {}) {
  return createWorld({ ...options, env: { ...usdtVariables(), ...env } });
}

export function openUsdtDeal(world: World, overrides = {}) {
  return openDeal(world, { asset: "USDT", amountNano: 100n * USDT, ...overrides });
}

export async function treasuryAddress(world: World): Promise<string> {
  return (await world.rows`SELECT address FROM ton_wallets WHERE label = 'treasury'`)[0].address;
}

export async function fundTreasury(world: World, amountNano: bigint) {
  await world.chain.send({ from: "platform", to: await treasuryAddress(world), amountNano });
  await world.mine();
}

export async function usdtOf(world: World, owner: string): Promise<bigint> {
  return (await world.chain.jettonWallet(owner)).amount;
}

/** The USDT that the chain shows in our wallets is what the ledger says, to the unit. */
export async function expectUsdtToMatch(world: World) {
  await world.mine(6);
  await world.mineUntil(
    async () => (await world.rows`SELECT 1 FROM jetton_transactions WHERE NOT booked`).length === 0,
  );
  const wallets = await world.rows`SELECT address FROM ton_wallets`;
  const held = await Promise.all(wallets.map(({ address }) => usdtOf(world, address)));
  expect(-(await world.balance("EXTERNAL_TON", "USDT"))).toBe(sum(held));
}
