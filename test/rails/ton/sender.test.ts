import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { markExpired } from "../../../src/rails/ton/send/attempts.ts";
import { sendNext } from "../../../src/rails/ton/send/sender.ts";
import { limitSettings } from "../../../src/settings/limits.ts";
import { expectCoinsToMatch, openDeal, TON } from "../../support/deals.ts";
import { operatorsOf } from "../../support/operators.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  // The tests take the sender's steps themselves, so the workflow's own are left out.
  world = await createWorld({ around: async (name, run) => name !== "sendForDeal" && run() });
});
afterEach(() => expectCoinsToMatch(world));
afterAll(() => world.close());

async function releasedDeal() {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  const [{ walletAddress }] = await world.rows`SELECT wallet_address FROM deals WHERE id = ${deal.id}`;
  return {
    ...deal,
    walletAddress,
    step: async () => (await sendNext(world.services.ton, walletAddress)) !== null,
    attempts: () => world.rows`
      SELECT normalized_hash, seqno, status, boc FROM ton_attempts WHERE wallet_address = ${walletAddress} ORDER BY created_at`,
  };
}

async function expectPaidOnce(deal) {
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(await deal.step()).toBe(false);
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
}

test("a message that was dropped is broadcast again, not signed again", async () => {
  const deal = await releasedDeal();
  await world.chain.configure({ dropNextMessages: 1 });
  await deal.step();
  await world.mine(2);
  expect(await world.chain.balance(deal.payee)).toBe(0n);

  await deal.step();
  await expectPaidOnce(deal);
  expect(await deal.attempts()).toMatchObject([{ status: "paid" }]);
});

test("a message that was applied while its broadcast failed is found, although no block showed it", async () => {
  const deal = await releasedDeal();
  await world.chain.configure({
    applyNextMessagesWith500: 1,
    hideTransactions: { count: 1, accounts: [deal.walletAddress] },
  });
  await deal.step();
  await world.chain.mine();
  await world.chain.mine(1, 600);
  await world.pump();
  expect(await deal.attempts()).toMatchObject([{ status: "open" }]);

  expect(await deal.step()).toBe(false);
  await expectPaidOnce(deal);
  expect(await deal.attempts()).toMatchObject([{ status: "paid" }]);
});

test("an expired message is replaced under the same seqno", async () => {
  const deal = await releasedDeal();
  await world.chain.configure({ dropNextMessages: 1 });
  await deal.step();
  await world.chain.mine(1, 600);
  await deal.step();
  await expectPaidOnce(deal);
  expect(await deal.attempts()).toMatchObject([
    { seqno: 0, status: "dead" },
    { seqno: 0, status: "paid" },
  ]);
});

test("a message that was wrongly given up for dead still pays only once", async () => {
  const deal = await releasedDeal();
  await world.chain.configure({ dropNextMessages: 2 });
  await deal.step();
  const [first] = await deal.attempts();
  await markExpired(world.db, first);
  await world.chain.mine(1, 5);
  await deal.step();

  for (const { boc } of await deal.attempts()) await world.services.ton.chain.broadcast(boc);
  await expectPaidOnce(deal);
  expect((await deal.attempts()).map(({ status }) => status)).toEqual(["paid", "dead"]);
});

test("an expired message's successor passes the limits again, and a rejection lets its address change", async () => {
  const deal = await releasedDeal();
  await world.chain.configure({ dropNextMessages: 1 });
  await deal.step();
  await world.chain.mine(1, 600);
  const limits = limitSettings.parse({ DAILY_LIMIT_TON: "1" });
  expect(await sendNext({ ...world.services.ton, limits }, deal.walletAddress)).toBeNull();

  const as = await operatorsOf(world);
  onTestFinished(as.close);
  await as.ada.reject(await as.heldFor(deal.id));
  await deal.shows({ waitingFor: "payoutAddress" });
  const payee = await world.chain.addressOf(`second wallet of ${deal.id}`);
  await deal.command("setAddress", "owner", { address: payee });
  expect(await deal.step()).toBe(false);
  await as.ada.approve(await as.heldFor(deal.id));
  await deal.step();
  await expectPaidOnce({ ...deal, payee });
  expect([await world.chain.balance(deal.payee), ...(await deal.attempts()).map(({ seqno }) => seqno)]).toEqual([
    0n,
    0,
    0,
  ]);
});

test("ten senders at once sign one message", async () => {
  const deal = await releasedDeal();
  await Promise.all(Array.from({ length: 10 }, deal.step));
  await expectPaidOnce(deal);
  expect(await deal.attempts()).toHaveLength(1);
});

test("a message outlives an indexer that trails the host's clock by more than its lifetime", async () => {
  const deal = await releasedDeal();
  const { chain } = world.services.ton;
  const head = await chain.head();
  const trailing = { ...chain, head: async () => ({ ...head, time: new Date(head.time.getTime() - 600_000) }) };
  // The local chain's clock has been moved on, and the host's has to agree with it.
  const hostClock = vi.spyOn(Date, "now").mockReturnValue(head.time.getTime());
  const broadcast = async (boc: string) => {
    hostClock.mockRestore();
    await chain.broadcast(boc);
  };
  await sendNext({ ...world.services.ton, chain: { ...trailing, broadcast } }, deal.walletAddress);
  await expectPaidOnce(deal);
  expect(await deal.attempts()).toMatchObject([{ status: "paid" }]);
});

test("where the host's clock trails too, messages live longer under the same seqno until one lands", async () => {
  const deal = await releasedDeal();
  await world.chain.mine(1, 1000);
  await world.chain.configure({ lagSeconds: 300 });
  for (let round = 0; round < 40 && (await world.chain.balance(deal.payee)) === 0n; round++) {
    await deal.step();
    await world.chain.mine(2, 50);
  }
  await world.chain.configure({ lagSeconds: 0 });
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  await expectPaidOnce(deal);
  const attempts = await deal.attempts();
  expect(attempts.length).toBeGreaterThan(1);
  expect(attempts.map(({ seqno }) => seqno)).toEqual(attempts.map(() => 0));
});
