import { afterAll, beforeAll, expect, test } from "vitest";
import { chainCheck } from "../../../src/oversight/reconciliation/checks/chain.ts";
import { runChecks } from "../../../src/oversight/reconciliation/run.ts";
import { createTonCenter } from "../../../src/rails/ton/ton-center/client.ts";
import { createWatcher } from "../../../src/rails/ton/watch/watcher.ts";
import { startLocalServer } from "../../rails/ton/local-server.ts";
import { openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterAll(() => world.close());

const walletOf = ({ id }) => world.services.ton.keyring.addressOf(`deal:${id}`);
const alertsAbout = (wallet: string) => world.rows`
  SELECT data FROM notification_outbox WHERE type = 'alert.wallet_unreadable' AND data->>'wallet' = ${wallet}`;

/** A TON Center that spoils one wallet's transactions. `listing` replaces its answer about that wallet's own list. */
async function chainThatSpoils(address: string, listing?: { status?: number; body: unknown }) {
  const proxy = await startLocalServer(async ({ url }) => {
    if (listing && url.searchParams.get("account") === address) return listing;
    const reply = await fetch(`${world.sandboxUrl}${url.pathname}${url.search}`);
    const body = await reply.json();
    for (const row of body.transactions ?? []) if (row.account.toLowerCase() === address) row.total_fees = null;
    return { status: reply.status, body };
  });
  return { chain: createTonCenter({ url: proxy.url, requestsPerSecond: 10_000 }), close: proxy.close };
}

test.each([
  ["a transaction that cannot be read", 1, undefined],
  ["a list that cannot be read", 1, { body: { transactions: null } }],
  ["a reply that is not JSON", 1, { body: "<html>" }],
  ["an outage", 0, { status: 503, body: "down" }],
])("for %s, however often it is retried, the watcher raises %i alerts", async (_, count, listing) => {
  const deal = await openDeal(world);
  const wallet = walletOf(deal);
  const { chain, close } = await chainThatSpoils(wallet, listing);
  const watcher = createWatcher({ ...world.services.ton, chain, confirmDeposits: async () => {} });
  await deal.pay();
  await world.chain.mine();
  await watcher.checkNextWallets();
  await watcher.checkNextWallets().finally(close);

  const data = { wallet, dealId: deal.id, message: expect.stringContaining(wallet) };
  expect(await alertsAbout(wallet)).toMatchObject(Array(count).fill({ data }));
  await deal.reaches({ status: "FUNDED" });
});

test("a wallet that cannot be read does not hide the coins that another is missing", async () => {
  const [unreadable, short] = [await openDeal(world), await openDeal(world)];
  await short.fund();
  await world.rows`UPDATE ton_transactions SET balance_change_nano = balance_change_nano + 1 WHERE deal_id = ${short.id}`;
  await unreadable.pay(TON);
  await world.chain.mine();

  const { chain, close } = await chainThatSpoils(walletOf(unreadable));
  const run = { ...world.services.core, signal: world.services.core.stopping };
  expect((await runChecks(run, [chainCheck(chain)]).finally(close)).findings).toMatchObject([
    { rule: "balance", subject: { id: walletOf(short) }, pauses: true },
    { rule: "incomplete", message: expect.stringContaining(walletOf(unreadable)) },
  ]);
});
