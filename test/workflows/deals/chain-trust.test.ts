import { MockActivityEnvironment } from "@temporalio/testing";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createTonActivities } from "../../../activities/ton.ts";
import { checkDealWallet } from "../../../src/deals/network-calls.ts";
import { defaultSettings } from "../../../src/dev/ton/settings.ts";
import { readCursor } from "../../../src/rails/ton/watch/cursor.ts";
import { createServices, readWorkerSettings } from "../../../src/worker/services.ts";
import { createTestDatabase } from "../../support/database.ts";
import { expectCoinsToMatch, FLAT_FEE, HOUR, openDeal, TON } from "../../support/deals.ts";
import { runChecksOn } from "../../support/reconciliation.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld({ env: { TONCENTER_API_KEY: "our-key" } });
});
afterEach(async () => {
  await world.chain.configure(defaultSettings(false));
  await expectCoinsToMatch(world);
});
afterAll(() => world.close());

const walletOf = ({ id }) => world.services.ton.keyring.addressOf(`deal:${id}`);
const stored = (deal) => world.rows`SELECT 1 FROM ton_transactions WHERE deal_id = ${deal.id}`;
const alerts = async (cause: string) =>
  (await world.rows`SELECT data FROM notification_outbox WHERE type = ${`alert.${cause}`} ORDER BY seq`).map(
    ({ data }) => data,
  );
const checkByAccount = () => world.services.ton.watcher.checkNextWallets();
const mayExpire = (deal) => checkDealWallet(world.services.ton, deal.id);
const dealOfAnHour = () => openDeal(world, { deadlines: { paymentSeconds: HOUR } });
/** Moves only the chain's clock past the deal's deadline. */
async function passDeadline(deal, blocks = 1) {
  const { time } = await world.chain.mine();
  await world.chain.mine(
    blocks,
    Math.max(0, Math.ceil((Date.parse(deal.opened.deadline) - time.getTime()) / 1000)) + 5,
  );
}
async function bringClocksTogether() {
  const { time } = await world.chain.mine();
  const ahead = time.getTime() - (await world.temporal.currentTimeMs());
  if (ahead > 0) await world.temporal.sleep(ahead);
  await world.pump();
}

/** The cure that docs/internals/ton.md gives. */
const resetCursor = () =>
  world.rows`UPDATE ton_cursor SET block_seqno = NULL, read_through = NULL, head_seqno = 0, head_time = NULL`;

describe("a worker's start", () => {
  const start = (env, core = {}) =>
    createServices({ ...world.services.core, ...core }, readWorkerSettings({ ...world.env, ...env }));

  test.each([
    [{ globalId: -239 }, /TON_NETWORK is testnet .* TONCENTER_URL.* serves mainnet/],
    [{ globalId: 42 }, /serves another network \(global_id 42\)/],
    [{ apiKey: "another" }, /401.*TONCENTER_API_KEY/],
    [{ otherNetworkApiKey: "our-key" }, /403.*TONCENTER_API_KEY/],
  ])("is refused with %j", async (fault, message) => {
    await world.chain.configure(fault);
    await expect(start({})).rejects.toThrow(message);
  });

  test("as mainnet on a testnet URL leaves a new database free for the corrected settings", async () => {
    const database = await createTestDatabase();
    onTestFinished(() => database.close());
    const core = { db: database.db, databaseUrl: database.url };
    await expect(start({ TON_NETWORK: "mainnet" }, core)).rejects.toThrow("serves testnet (global_id -3)");
    expect((await start({}, core)).ton.defaults.network).toBe("testnet");
  });

  test.each([{ down: true }, { failNextRequests: 9, failStatus: 429 }])("goes ahead with %j", async (fault) => {
    await world.chain.configure(fault);
    expect((await start({})).ton).not.toBeNull();
  });
});

test("nothing is stored from a URL that turns to another network, by any path", async () => {
  const [deal, unpaid] = [await openDeal(world), await dealOfAnHour()];
  await passDeadline(unpaid);
  await world.pump();
  const cursor = await readCursor(world.db);
  await world.chain.configure({ globalId: -239 });
  await deal.pay();
  await world.chain.mine();

  await expect(world.pump()).rejects.toThrow("serves mainnet");
  await expect(checkByAccount()).rejects.toThrow("serves mainnet");
  await expect(mayExpire(unpaid)).rejects.toThrow("serves mainnet");
  expect((await runChecksOn(world, "chain")).findings).toMatchObject([{ rule: "incomplete" }]);
  expect(await stored(deal)).toEqual([]);
  expect(await readCursor(world.db)).toEqual(cursor);
  expect(await alerts("wrong_network")).toHaveLength(1);
  await world.chain.configure({ globalId: -3 });
  await bringClocksTogether();
});

test("a cursor far ahead of the head alerts and confirms nothing, until it is reset", async () => {
  const [small, large] = [await openDeal(world), await openDeal(world, { amountNano: 500n * TON })];
  await large.pay();
  await world.mine();
  await large.shows({ waitingFor: "confirmations" });
  await world.rows`UPDATE ton_cursor SET block_seqno = 50000000, head_seqno = 50000000`;
  await small.pay();
  const { head } = await world.chain.mine();

  await expect(world.pump()).rejects.toThrow("far ahead");
  await expect(checkByAccount()).rejects.toThrow("far ahead");
  await runChecksOn(world, "chain");
  expect(await stored(small)).toEqual([]);
  const afterAStep = await large.command("setAddress", "owner", { address: large.payee });
  expect(afterAStep.status).toBe("AWAITING_PAYMENT");
  expect(await alerts("cursor_ahead")).toMatchObject([{ cursorSeqno: 50_000_000, headSeqno: head }]);

  await resetCursor();
  await small.reaches({ status: "FUNDED" });
  await large.reaches({ status: "FUNDED" });
});

test.each([
  ["the next to be read", 0, async () => {}],
  ["in the middle of an outage", 400, async () => {}],
  ["from before the watcher's first step", 0, resetCursor],
])("a deal paid in a lost block, %s, does not expire", async (_, blocksBefore, prepare) => {
  const [deal, other, ended] = [await dealOfAnHour(), await openDeal(world), await openDeal(world)];
  await ended.command("cancel", "owner");
  await ended.finish();
  // The chain's clock has been moved, and the database's cannot be.
  await world.rows`UPDATE ton_wallets SET created_at = ${(await world.chain.mine(1, 120)).time.toISOString()} WHERE active`;
  await prepare();
  const seqno = (await world.chain.mine(blocksBefore + 1)).head + 1;
  await world.chain.configure({ lostBlocks: [seqno] });
  await deal.pay();
  await world.chain.mine();
  await Promise.all([other.pay(), ended.pay(TON)]);
  await passDeadline(deal, 1000);
  await bringClocksTogether();

  expect((await readCursor(world.db)).blockSeqno).toBe(seqno - 1);
  expect(await mayExpire(deal)).toBe(false);
  expect((await alerts("block_unread")).filter((alert) => alert.seqno === seqno)).toHaveLength(1);
  await other.shows({ status: "FUNDED" });
  expect(await stored(ended)).not.toEqual([]);
  expect((await deal.view()).status).toBe("AWAITING_PAYMENT");

  await world.chain.configure({ lostBlocks: [] });
  await deal.reaches({ status: "FUNDED" });
  await world.mineUntil(async () => (await world.chain.balance(ended.refundAddress)) === TON - FLAT_FEE);
});

test("while block listings fail, the running watcher finds and confirms a deposit by account", async () => {
  const deal = await openDeal(world, { amountNano: 500n * TON });
  const { blockSeqno } = await readCursor(world.db);
  await world.chain.configure({ failBlockListings: true });
  await deal.pay();
  await world.chain.mine(3);
  const stopping = new AbortController();
  const { watchChain } = createTonActivities({ ...world.services.ton, stopping: stopping.signal });
  const watching = new MockActivityEnvironment().run(watchChain);
  try {
    await deal.shows({ status: "FUNDED" });
    expect((await readCursor(world.db)).blockSeqno).toBe(blockSeqno);
  } finally {
    stopping.abort();
    await watching;
  }
});

test("an unreadable account row spoils only its own wallet, and is named", async () => {
  const [spoiled, healthy] = [await dealOfAnHour(), await openDeal(world)];
  const wallet = walletOf(spoiled);
  const hideTransactions = { count: 2, accounts: [wallet, walletOf(healthy)] };
  await world.chain.configure({ unreadableAccounts: [wallet], hideTransactions });
  await Promise.all([spoiled.pay(), healthy.pay()]);
  await passDeadline(spoiled);
  await world.pump();
  await checkByAccount();

  await healthy.shows({ status: "FUNDED" });
  expect(await mayExpire(spoiled)).toBe(false);
  const naming = { message: expect.stringContaining(wallet) };
  expect(await alerts("wallet_unreadable")).toMatchObject([{ ...naming, wallet, dealId: spoiled.id }]);
  expect((await runChecksOn(world, "chain")).findings).toMatchObject([{ ...naming, rule: "incomplete" }]);

  await world.chain.configure({ unreadableAccounts: [] });
  await checkByAccount();
  await spoiled.reaches({ status: "FUNDED" });
  await bringClocksTogether();
});

test("a deal does not expire while a block has shown more of its wallet than is stored", async () => {
  const deal = await dealOfAnHour();
  await passDeadline(deal);
  await world.pump();
  await world.rows`UPDATE ton_wallets SET seen_lt = 5 WHERE deal_id = ${deal.id}`;
  expect(await mayExpire(deal)).toBe(false);
  await world.rows`UPDATE ton_wallets SET seen_lt = 0 WHERE deal_id = ${deal.id}`;
  expect(await mayExpire(deal)).toBe(true);
});
