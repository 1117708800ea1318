import { afterAll, beforeAll, expect, test } from "vitest";
import { readOverview } from "../../../src/oversight/reports/overview.ts";
import { queuePlatformTransfer } from "../../../src/rails/ton/send/platform-sends.ts";
import { sendNext } from "../../../src/rails/ton/send/sender.ts";
import { readWallet } from "../../../src/rails/ton/wallets/store.ts";
import { verdictOf } from "../../../src/web/console/parts/safety.ts";
import { type Admin, adminOf, keyed } from "../../support/admin.ts";
import { expectCoinsToMatch, openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
let admin: Admin;
let treasury: string;

beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
  treasury = world.services.ton.keyring.addressOf("treasury");
  await world.chain.send({ from: "the-platform", to: treasury, amountNano: 50n * TON });
  await world.mine(2);
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

const walletOf = (deal) => world.services.ton.keyring.addressOf(`deal:${deal.id}`);
const resume = () => admin.post("/payments/resume", { reason: "Looked into" });
const writeOff = (txHash: string) => admin.post(`/unknown_messages/${txHash}/write_off`, { reason: "Looked into" });
const unknownMessages = async () => (await admin.get("/unknown_messages")).items;

/** A message that the database has no record of, as a theft or a restore leaves. Gives its transaction. */
async function sendUnrecorded(from: string, destination: string, amountNano: bigint): Promise<string> {
  const { keyring, chain } = world.services.ton;
  const { label, nextSeqno: seqno } = await readWallet(world.db, from);
  const validUntil = new Date((await chain.head()).time.getTime() + 600_000);
  await chain.broadcast(keyring.sign({ label, seqno, validUntil, destination, amountNano }).boc);
  await world.mine(3);
  return (await unknownMessages()).at(-1).txHash;
}

async function headline() {
  const cleanReport = { finishedAt: new Date().toISOString(), checks: [], findings: [] };
  return verdictOf(await readOverview(world.db, true, 1), cleanReport).headline;
}

test("after a write-off the money is not called safe, and the deal says why, until its wallet is made good", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  expect(await headline()).toBe("The money is safe.");
  const txHash = await sendUnrecorded(walletOf(deal), await world.chain.addressOf("thief"), TON);
  await writeOff(txHash);
  await resume();

  expect(await headline()).toBe("The money does not add up.");
  const amount = String(deal.price - (await world.chain.balance(walletOf(deal))));
  expect((await admin.get("/console/overview")).attention.shortWallets.oldest).toMatchObject([{ id: deal.id, amount }]);
  const { wallet, timeline } = await admin.get(`/console/deals/${deal.id}`);
  expect(wallet).toMatchObject({
    shortNano: amount,
    unknownMessages: [{ txHash, amountNano: `${TON}`, isWrittenOff: true }],
  });
  expect(timeline.moments).toContainEqual(expect.objectContaining({ action: "message.writtenOff" }));

  await deal.command("cancel", "owner");
  await deal.reaches({ waitingFor: "operator" });
  await deal.command("retryTransfer", "operator");
  expect((await deal.finish()).status).toBe("REFUNDED");
  expect(await headline()).toBe("The money is safe.");
  expect((await admin.get(`/console/deals/${deal.id}`)).wallet.shortNano).toBe("0");
});

test("each forgotten top-up leaves UNAPPLIED with its own write-off, and costs the treasury nothing", async () => {
  const deal = await openDeal(world);
  await deal.pay(3n * TON);
  await deal.reaches({ receivedNano: `${3n * TON}` });
  const topUps = [
    await sendUnrecorded(treasury, walletOf(deal), TON),
    await sendUnrecorded(treasury, walletOf(deal), TON),
  ];
  const before = await world.balance("PLATFORM_TREASURY");
  for (const [index, txHash] of topUps.entries()) {
    await writeOff(txHash);
    expect(await world.balance(deal.accounts.unapplied)).toBe(BigInt(4 - index) * TON);
    expect(await world.balance("PLATFORM_TREASURY")).toBe(before);
  }
  await expectCoinsToMatch(world);
  await resume();
});

test("a top-up that an operator has moved already is not taken again from the payer's coins", async () => {
  const deal = await openDeal(world);
  await deal.pay(3n * TON);
  await deal.reaches({ receivedNano: `${3n * TON}` });
  const txHash = await sendUnrecorded(treasury, walletOf(deal), TON);
  const entries = [
    { account: deal.accounts.unapplied, asset: "TON", debit: `${TON}` },
    { account: "PLATFORM_TREASURY", asset: "TON", credit: `${TON}` },
  ];
  await admin.post("/adjustments", { reason: "Ours", entries }, keyed(txHash));
  await writeOff(txHash);
  expect(await world.balance(deal.accounts.unapplied)).toBe(3n * TON);
  await expectCoinsToMatch(world);
  await resume();
});

test("a top-up whose last signature was forgotten is recognised, and is no loss", async () => {
  const deal = await openDeal(world);
  const id = `deal:${deal.id}:top-up:1`;
  const topUp = { id, walletAddress: treasury, dealId: deal.id, purpose: "topUp", destination: walletOf(deal) };
  await world.db.transaction(async (tx) => {
    await queuePlatformTransfer(tx, { ...topUp, amountNano: TON, memo: null, withheldNano: 0n, accountId: null });
  });
  await sendNext(world.services.ton, treasury);
  await world.rows`UPDATE ton_attempts SET normalized_hash = 'an earlier one' WHERE transfer_id = ${id}`;
  await world.mine(3);

  await expectCoinsToMatch(world);
  expect(await unknownMessages()).toEqual([]);
  expect(await world.rows`SELECT status FROM ton_transfers WHERE id = ${id}`).toEqual([{ status: "confirmed" }]);
});
