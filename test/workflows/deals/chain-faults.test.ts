import { sql } from "slonik";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { createDealActivities } from "../../../activities/deals.ts";
import { confirmDeposits } from "../../../src/deals/confirm-deposits.ts";
import { defaultSettings } from "../../../src/dev/ton/settings.ts";
import { postForService } from "../../../src/ledger/service.ts";
import { createTonCenter } from "../../../src/rails/ton/ton-center/client.ts";
import { readCursor } from "../../../src/rails/ton/watch/cursor.ts";
import { createWatcher } from "../../../src/rails/ton/watch/watcher.ts";
import { startLocalServer } from "../../rails/ton/local-server.ts";
import { expectCoinsToMatch, FLAT_FEE, HOUR, openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterEach(async () => {
  await world.chain.configure(defaultSettings(false));
  await expectCoinsToMatch(world);
});
afterAll(() => world.close());

/** Does what the running watcher does, which shrugs off a failed step, until the deal has this status. */
function watchUntil(deal, status: string) {
  return world.until(async () => {
    await world.chain.mine();
    await world.pump().catch(() => {});
    await world.services.ton.watcher.checkNextWallets().catch(() => {});
    return (await deal.view()).status === status;
  });
}

const walletOf = async (deal) =>
  (await world.rows`SELECT address FROM ton_wallets WHERE deal_id = ${deal.id}`)[0].address;

test.each([
  ["answers 429", { failEveryNthRequest: 5, failStatus: 429 }],
  ["answers 502", { failEveryNthRequest: 5, failStatus: 502 }],
  ["lags", { lagBlocks: 5 }],
  ["lacks a block for a while", { missingBlock: { requests: 3 } }],
  ["hides transactions from their blocks", { hideTransactions: { count: 2 } }],
  ["pages past 1,000 rows", { padBlocks: 1001 }],
  ["gives null balances", { nullBalances: true }],
  ["drops an accepted message", { dropNextMessages: 1 }],
  ["applies a message while answering 500", { applyNextMessagesWith500: 1 }],
])("a deal is funded once and paid once while TON Center %s", async (_, fault) => {
  const deal = await openDeal(world);
  await world.chain.configure(fault);
  await deal.pay();
  await watchUntil(deal, "FUNDED");
  await deal.release();
  await watchUntil(deal, "COMPLETED_RELEASED");
  await world.chain.mine(2);

  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  expect((await deal.entries()).filter(([, account]) => account === "EXTERNAL_TON")).toEqual([
    ["ESCROW_DEPOSIT", "EXTERNAL_TON", -10n * TON],
    ["OWNER_WITHDRAWAL", "EXTERNAL_TON", 9n * TON],
  ]);
});

test("with TON Center down across the payment deadline, a deposit made in time still funds the deal", async () => {
  const deal = await openDeal(world, { deadlines: { paymentSeconds: HOUR } });
  await world.chain.configure({ down: true });
  await deal.pay();
  await world.chain.mine();
  await world.chain.mine(1, 2 * HOUR);
  await world.temporal.sleep(2 * HOUR * 1000);
  await expect(world.pump()).rejects.toThrow("503");
  expect(await deal.view()).toMatchObject({ status: "AWAITING_PAYMENT", receivedNano: "0" });

  await world.chain.configure({ down: false });
  await deal.reaches({ status: "FUNDED" });
});

test("after a long outage the watcher catches up by account, for ended deals too", async () => {
  const [open, ended] = [await openDeal(world), await openDeal(world)];
  await ended.command("cancel", "owner");
  await ended.finish();
  await Promise.all([open.pay(), ended.pay(TON)]);
  const { head } = await world.chain.mine(50_000);

  const before = await world.chain.stats();
  await world.services.ton.watcher.step();
  expect((await world.chain.stats()).requests - before.requests).toBeLessThan(15);
  expect((await readCursor(world.db)).blockSeqno).toBe(head);
  await open.shows({ status: "FUNDED" });
  await world.mineUntil(async () => (await world.chain.balance(ended.refundAddress)) === TON - FLAT_FEE);
});

describe("one wallet's trouble", () => {
  /** A watcher behind a proxy that spoils every transaction of one wallet. */
  async function watcherThatCannotRead(address: string) {
    const proxy = await startLocalServer(async ({ url }) => {
      const reply = await fetch(`${world.sandboxUrl}${url.pathname}${url.search}`);
      const body = await reply.json();
      for (const row of body.transactions ?? []) if (row.account.toLowerCase() === address) row.total_fees = null;
      return { status: reply.status, body };
    });
    const chain = createTonCenter({ url: proxy.url, requestsPerSecond: 10_000 });
    const confirm = (dealId, head) => confirmDeposits(world.db, dealId, head);
    return { ...createWatcher({ ...world.services.ton, chain, confirmDeposits: confirm }), close: proxy.close };
  }

  test.each([
    ["block by block", 1],
    ["by account", 1000],
  ])("with an unreadable transaction, read %s, stops no other and is made good later", async (_, blocks) => {
    const [ended, healthy] = [await openDeal(world), await openDeal(world)];
    await ended.command("cancel", "owner");
    await ended.finish();
    const watcher = await watcherThatCannotRead(await walletOf(ended));
    await Promise.all([ended.pay(TON), healthy.pay()]);
    const { head } = await world.chain.mine(blocks);
    await watcher.step();
    await watcher.checkNextWallets().finally(watcher.close);
    expect((await readCursor(world.db)).blockSeqno).toBe(head);
    await healthy.shows({ status: "FUNDED" });

    await world.services.ton.watcher.checkNextWallets();
    await world.mineUntil(async () => (await world.chain.balance(ended.refundAddress)) === TON - FLAT_FEE);
  });

  test.each([
    ["storing its transaction", "ton_transactions", TON],
    ["booking its dust", "deals", 1000n],
  ])("in %s stops no other and is made good later", async (_, table, amountNano) => {
    const [broken, healthy] = [await openDeal(world), await openDeal(world)];
    const alter = (change) => world.db.query(sql.unsafe`ALTER TABLE ${sql.identifier([table])} ${change}`);
    const wallet = sql.literalValue(await walletOf(broken));
    await alter(sql.fragment`ADD CONSTRAINT trouble CHECK (wallet_address <> ${wallet}) NOT VALID`);
    try {
      await broken.pay(amountNano);
      await world.mine(10);
      await healthy.fund();
      expect(await world.balance(broken.accounts.unapplied)).toBe(0n);
    } finally {
      await alter(sql.fragment`DROP CONSTRAINT trouble`);
    }
    await world.services.ton.watcher.checkNextWallets();
    await world.mineUntil(async () => (await world.balance(broken.accounts.unapplied)) === amountNano);
  });
});

test("a refusal by the ledger is thrown to be retried, and never becomes the caller's answer", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  const key = `deal:${deal.id}:refund:hold`;
  await world.db.transaction((tx) =>
    postForService(tx, [{ kind: "hold", key, account: "PLATFORM_TREASURY", asset: "TON", amount: 1n }]),
  );
  const step = { id: deal.id, now: deal.opened.createdAt, runId: "a-run" };
  const call = { name: "cancel", updateId: "1", argument: { actor: { role: "system", id: "backend" } } };
  await expect(createDealActivities(world.services.ton).commandDeal(step, call)).rejects.toThrow("The ledger refused");
});
