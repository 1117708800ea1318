import { afterAll, beforeAll, expect, test } from "vitest";
import { confirmDeposits } from "../../../src/deals/confirm-deposits.ts";
import { readCursor } from "../../../src/rails/ton/watch/cursor.ts";
import { createWatcher } from "../../../src/rails/ton/watch/watcher.ts";
import { FLAT_FEE, openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterAll(() => world.close());

/** A watcher that has just started, and what it asks TON Center for. */
function countedWatcher() {
  const { chain } = world.services.ton;
  const asked = { blocks: 0, accounts: 0 };
  const counting = {
    ...chain,
    blockTransactions(...args) {
      asked.blocks += 1;
      return chain.blockTransactions(...args);
    },
    accountStates(addresses, options) {
      asked.accounts += addresses.length;
      return chain.accountStates(addresses, options);
    },
  };
  const confirm = (dealId, head) => confirmDeposits(world.db, dealId, head);
  return { asked, ...createWatcher({ ...world.services.ton, chain: counting, confirmDeposits: confirm }) };
}

async function endedDeal() {
  const deal = await openDeal(world);
  await deal.command("cancel", "owner");
  await deal.finish();
  return deal;
}

const deposits = ({ id }) => world.rows`SELECT 1 FROM ton_transactions WHERE deal_id = ${id} AND kind = 'deposit'`;

async function expectReturned(deal) {
  await world.mineUntil(async () => (await world.chain.balance(deal.refundAddress)) === TON - FLAT_FEE);
  await world.mineUntil(async () => !(await world.services.ton.watcher.needsBlocks()));
}

test("with no deal open no block is read, and a late deposit and the treasury's funding are still found", async () => {
  const ended = await endedDeal();
  const [treasury] = await world.rows`SELECT address, balance_nano FROM ton_wallets WHERE deal_id IS NULL`;
  await world.chain.send({ from: "platform", to: treasury.address, amountNano: TON, bounce: false });
  await ended.pay(TON);
  const { head } = await world.chain.mine(20);

  const watcher = countedWatcher();
  expect(await watcher.step()).toMatchObject({ idle: true });
  expect(watcher.asked.blocks).toBe(0);
  expect((await readCursor(world.db)).blockSeqno).toBe(head);
  expect(await deposits(ended)).toHaveLength(1);
  const [funded] = await world.rows`SELECT balance_nano FROM ton_wallets WHERE deal_id IS NULL`;
  expect(funded.balanceNano).toBeGreaterThan(treasury.balanceNano);
  await expectReturned(ended);
});

test("an idle watcher waits at a missing block and alerts, and finds its deposit afterwards", async () => {
  const ended = await endedDeal();
  const seqno = (await world.chain.mine(3)).head + 1;
  await world.chain.configure({ lostBlocks: [seqno] });
  await ended.pay(TON);
  await world.chain.mine(200);
  const watcher = countedWatcher();
  while ((await watcher.step()).behind);
  expect((await readCursor(world.db)).blockSeqno).toBe(seqno - 1);
  expect(await world.rows`SELECT 1 FROM notification_outbox WHERE type = 'alert.block_unread'`).toHaveLength(1);

  await world.chain.configure({ lostBlocks: [] });
  await watcher.step();
  expect(await deposits(ended)).toHaveLength(1);
  await expectReturned(ended);
});

test("a catch-up asks only about what is open, and the round reaches every ended deal across restarts", async () => {
  const [ended, open] = [await endedDeal(), await openDeal(world)];
  await world.rows`
    INSERT INTO ton_wallets (address, label, key_id, deal_id, flat_fee_nano, active)
    SELECT '0:' || encode(sha256(int4send(n)), 'hex'), 'old:' || n, (SELECT min(key_id) FROM ton_wallets),
      gen_random_uuid(), 0, false
    FROM generate_series(1, 2100) n`;
  await Promise.all([ended.pay(TON), open.pay()]);
  const { head } = await world.chain.mine(1);
  await world.rows`UPDATE ton_cursor SET block_seqno = ${head - 3}`;
  const end = await world.chain.mine(9000);

  const watcher = countedWatcher();
  expect(await watcher.step()).toMatchObject({ idle: false });
  expect((await readCursor(world.db)).blockSeqno).toBe(end.head);
  expect(watcher.asked.blocks).toBe(1);
  expect(watcher.asked.accounts).toBeLessThan(10);
  expect([await deposits(open), await deposits(ended)]).toMatchObject([{ length: 1 }, { length: 0 }]);

  for (let call = 0; call < 22; call++) await countedWatcher().continueRound();
  expect(await deposits(ended)).toHaveLength(1);
});
