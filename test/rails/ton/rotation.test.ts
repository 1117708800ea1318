import { randomUUID } from "node:crypto";
import { mnemonicNew } from "@ton/crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { keyForDeal } from "../../../src/deals/forgotten-address.ts";
import { readCustody } from "../../../src/rails/ton/keys/custody.ts";
import { openKeyring } from "../../../src/rails/ton/keys/keyring.ts";
import { parseAddress } from "../../../src/rails/ton/rules/address.ts";
import { pausePayments, resumePayments } from "../../../src/runtime/controls/gate.ts";
import { sweep } from "../../../src/treasury/sweep.ts";
import { takeBackup } from "../../runtime/restore/backup.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, startDeal, TON, USDT } from "../../support/deals.ts";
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
let [first, second, third] = ["", "", ""];
beforeAll(async () => {
  world = await createUsdtWorld({ server: "dev" });
  first = world.env.TON_MNEMONIC;
  [second, third] = await Promise.all([0, 1].map(async () => (await mnemonicNew()).join(" ")));
});
afterAll(() => world.close());

const useKeys = (TON_MNEMONIC: string, ...previous: string[]) =>
  world.restartWith({ TON_MNEMONIC, TON_PREVIOUS_MNEMONICS: previous.join(", ") });
const addressUnder = async (mnemonic: string, label: string) =>
  (await openKeyring({ mnemonic, network: "testnet" })).addressOf(label);
const walletOf = ({ depositAddress }) => parseAddress(depositAddress, "testnet", "depositAddress");
const isAtRest = async () => (await world.rows`SELECT 1 FROM open_workflows`).length === 0;

async function sweepAll() {
  for (let pass = 0; pass < 2; pass++) {
    await sweep(world.db, new AbortController().signal);
    await world.mineUntil(isAtRest);
    await world.mine(4);
  }
  await world.mineUntil(isAtRest);
}

let ended: Awaited<ReturnType<typeof openDeal>>;

test("deals that are open in every state finish after a rotation, and the old treasury moves to the new", async () => {
  await fundTreasury(world, 5n * TON);
  const oldTreasury = await treasuryAddress(world);
  await world.chain.sendJetton({ from: "platform", to: oldTreasury, amount: 7n * USDT });
  const [unpaid, funded, delivered, disputed, settling] = await Promise.all(
    [{}, {}, {}, {}, { payoutAddress: null }].map((terms) => openDeal(world, terms)),
  );
  const inUsdt = await openUsdtDeal(world);
  const paid = [funded, delivered, disputed, settling, inUsdt];
  await Promise.all(paid.map((deal) => deal.pay()));
  for (const deal of paid) await deal.reaches({ status: "FUNDED" });
  await Promise.all([
    delivered.command("markDelivered", "owner"),
    disputed.command("openDispute", "owner"),
    settling.release(),
  ]);

  await expect(useKeys(second)).rejects.toThrow(/put the one of key \w+ in TON_PREVIOUS_MNEMONICS/);
  await expect(useKeys(second, first, "not words")).rejects.toThrow("TON_PREVIOUS_MNEMONICS, number 2: must be 24");
  await useKeys(second, first);
  await expect(useKeys(second)).rejects.toThrow(/lacks the mnemonic of key \w+, which still guards 6 open deals/);
  await expect(useKeys(first)).rejects.toThrow("TON_PREVIOUS_MNEMONICS");

  const later = await openDeal(world);
  expect(walletOf(later.opened)).toBe(await addressUnder(second, `deal:${later.id}`));
  expect((await startDeal(world, unpaid.input)).depositAddress).toBe(unpaid.opened.depositAddress);
  await Promise.all([later.pay(), unpaid.fund()]);
  await later.reaches({ status: "FUNDED" });
  await Promise.all([
    ...[later, unpaid, funded, inUsdt].map((deal) => deal.release()),
    delivered.command("confirmDelivery", "advertiser"),
    disputed.command("resolveDispute", "operator", { ownerShareBps: 10_000 }),
    settling.command("setAddress", "owner", { address: settling.payee }),
  ]);
  await world.mineUntil(isAtRest);
  await sweepAll();

  for (const { payee } of [unpaid, funded, delivered, disputed, settling, later]) {
    expect(await world.chain.balance(payee)).toBe(9n * TON);
  }
  expect(await usdtOf(world, inUsdt.payee)).toBe(90n * USDT);
  const newTreasury = await treasuryAddress(world);
  expect(newTreasury).toBe(await addressUnder(second, "treasury"));
  expect(await usdtOf(world, newTreasury)).toBe(17n * USDT);
  expect(await world.chain.balance(newTreasury)).toBeGreaterThan((108n * TON) / 10n);
  expect(await world.chain.balance(oldTreasury)).toBeLessThan(4n * FLAT_FEE);
  expect(await readCustody(world.db)).toMatchObject([
    { status: "previous", wallets: 7, openDeals: 0, usdtUnits: 0n, isNeeded: false },
    { status: "current", wallets: 2, usdtUnits: 17n * USDT },
  ]);
  await expectUsdtToMatch(world);
  await expectCoinsToMatch(world);
  ended = funded;
});

test("a deposit to a retired key's wallet alerts, stops no worker, and goes back once the key does", async () => {
  await useKeys(second);
  const straggler = { db: world.db, keyring: await openKeyring({ mnemonic: first, network: "testnet" }) };
  await expect(keyForDeal(straggler, randomUUID())).rejects.toThrow("is retired");
  await ended.pay(TON);
  const alerts = () => world.rows`SELECT data FROM notification_outbox WHERE type = 'alert.retired_key'`;
  await world.mineUntil(async () => (await alerts()).length > 0);
  expect(await alerts()).toMatchObject([{ data: { dealId: ended.id } }]);
  await useKeys(second);
  expect((await readCustody(world.db))[0]).toMatchObject({ status: "retired", isNeeded: true });

  await useKeys(second, first);
  await world.mineUntil(async () => (await world.chain.balance(ended.refundAddress)) === TON - FLAT_FEE);
  await world.mineUntil(isAtRest);
});

test("a deal that a restore forgot gets its old address back, paid or not, whichever key made it", async () => {
  const reconnected = () =>
    expect.poll(() => Promise.all(Array.from({ length: 20 }, () => world.rows`SELECT 1`))).toBeTruthy();
  const restore = await takeBackup(world.env.DATABASE_URL);
  await reconnected();
  const [neverPaid, paid] = await Promise.all([openDeal(world), openDeal(world)]);
  await paid.fund();
  await useKeys(third, first, second);
  const underNewKey = await openDeal(world);
  const forgotten = [neverPaid, paid, underNewKey];
  for (const { handle } of forgotten) await handle.terminate();
  // Temporal has lost this one, so only the chain can tell.
  const { namespace } = world.client.options;
  await world.client.workflowService.deleteWorkflowExecution({
    namespace,
    workflowExecution: { workflowId: `deal:${paid.id}` },
  });
  await restore().then(reconnected);

  const operator = { actor: { role: "operator", id: "o" }, reason: "A restore" };
  await world.db.transaction((tx) => pausePayments(tx, operator));
  await useKeys(third, first, second);
  for (const { input, opened } of forgotten) {
    expect((await startDeal(world, input)).depositAddress).toBe(opened.depositAddress);
  }
  const fresh = await openDeal(world);
  expect(walletOf(fresh.opened)).toBe(await addressUnder(third, `deal:${fresh.id}`));
  await resumePayments(world.db, operator);
  await paid.reaches({ status: "FUNDED" });
});
