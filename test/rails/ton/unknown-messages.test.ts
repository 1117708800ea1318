import { afterAll, beforeAll, expect, test } from "vitest";
import { postForService } from "../../../src/ledger/service.ts";
import { holdsFor } from "../../../src/rails/ton/rules/transfer.ts";
import { failTransfer, noEffects, writeEffects } from "../../../src/rails/ton/send/effects.ts";
import { sendNext } from "../../../src/rails/ton/send/sender.ts";
import { insertTransfers, pendingTransfers } from "../../../src/rails/ton/send/transfer-store.ts";
import { resumePayments } from "../../../src/runtime/controls/gate.ts";
import { adminOf } from "../../support/admin.ts";
import { FLAT_FEE, openDeal, refusalOf, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld({ around: async (name, run) => (name === "sendForDeal" && !sending ? false : run()) });
});
afterAll(() => world.close());

let sending = true;
const resume = () => resumePayments(world.db, { actor: { role: "operator", id: "on-call" }, reason: "Looked into" });

const attemptsOf = (deal) =>
  world.rows`SELECT 1 FROM ton_attempts WHERE starts_with(transfer_id, ${`deal:${deal.id}`})`;

/** Sends with our key and without the database, as a thief or an older copy of the service would. */
async function sendBehindOurBack(deal, destination: string, amountNano: bigint) {
  const { keyring, chain } = world.services.ton;
  const validUntil = new Date((await chain.head()).time.getTime() + 600_000);
  await chain.broadcast(keyring.sign({ label: `deal:${deal.id}`, seqno: 0, validUntil, destination, amountNano }).boc);
  await world.mine(3);
}

test("coins from one of our wallets stay in UNAPPLIED, fund nothing and raise an alert", async () => {
  const [source, target] = [await openDeal(world), await openDeal(world, { amountNano: TON })];
  await source.fund();
  await sendBehindOurBack(source, world.services.ton.keyring.addressOf(`deal:${target.id}`), TON);

  expect(await world.balance(target.accounts.unapplied)).toBe(TON);
  expect(await target.notices()).toContain("alert.stray_coins");
  const view = await target.command("cancel", "owner");
  expect(view).toMatchObject({ status: "CANCELLED", receivedNano: "0", transfers: [] });
  await resume();
});

test("an unknown message that pays exactly the owed payout pauses payments, and counts as that payout", async () => {
  const [deal, other] = [await openDeal(world), await openDeal(world)];
  await deal.fund();
  await other.fund();
  sending = false;
  await deal.release();
  await sendBehindOurBack(deal, deal.payee, 9n * TON);
  sending = true;

  expect((await deal.finish()).transfers.at(-1)).toMatchObject({ purpose: "payout", status: "confirmed" });
  expect(await deal.notices()).toContain("alert.foreign_message");
  expect((await other.release()).waitingFor).toBe("operator");
  await resume();
  await other.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  expect(await attemptsOf(deal)).toEqual([]);
});

test("a refund that becomes owed after its message was seen is recognised, not sent again", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  await sendBehindOurBack(deal, deal.refundAddress, deal.price - FLAT_FEE);
  await resume();

  await deal.command("cancel", "owner");
  expect((await deal.finish()).status).toBe("REFUNDED");
  expect(await attemptsOf(deal)).toEqual([]);
  expect(await world.balance(deal.accounts.escrow)).toBe(0n);
});

test("a wallet with unexplained outgoing coins neither pays nor is topped up until they are written off", async () => {
  const admin = await adminOf(world);
  const deal = await openDeal(world);
  await deal.fund();
  // The wallet can still afford the payout.
  await sendBehindOurBack(deal, deal.payee, TON / 2n);
  await resume();

  await deal.release();
  await deal.shows({ waitingFor: "operator" });
  expect(await attemptsOf(deal)).toEqual([]);
  const { txHash } = (await admin.get("/unknown_messages")).items.find(({ dealId }) => dealId === deal.id);
  expect(await refusalOf(deal.command("retryTransfer", "operator"))).toEqual({
    code: "INVALID_STATE",
    message: expect.stringContaining(txHash),
  });

  const { items, nextCursor } = await admin.get("/unknown_messages?limit=1");
  expect(items).toHaveLength(1);
  expect(await admin.get(`/unknown_messages?cursor=${nextCursor}`)).toMatchObject({ items: [{ txHash }] });

  const before = await world.balance("PLATFORM_TREASURY");
  const writeOff = () => admin.post(`/unknown_messages/${txHash}/write_off`, { reason: "A leaked key" });
  expect(await writeOff()).toMatchObject({ statusCode: 200, amountNano: String(TON / 2n) });
  expect(await writeOff()).toMatchObject({ code: "NOT_FOUND" });
  expect(await world.balance("PLATFORM_TREASURY")).toBe(before - TON / 2n);
  await deal.command("retryTransfer", "operator");
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  await admin.close();
});

test("a withdrawal that lands after it was given up is booked all the same", async () => {
  const walletAddress = world.services.ton.keyring.addressOf("treasury");
  await world.chain.send({ from: "the-platform", to: walletAddress, amountNano: 5n * TON });
  await world.mine();
  const withdrawal = {
    id: "withdrawal:given-up",
    walletAddress,
    dealId: null,
    workflowId: `send-ton:${walletAddress}`,
    purpose: "withdrawal",
    destination: await world.chain.addressOf("cold"),
    amountNano: TON,
    withheldNano: 0n,
    accountId: "PLATFORM_TREASURY",
  } as const;
  await world.db.transaction(async (tx) => {
    await insertTransfers(tx, [withdrawal]);
    await postForService(tx, holdsFor(withdrawal));
  });
  await sendNext(world.services.ton, walletAddress);
  await world.db.transaction(async (tx) => {
    const effects = noEffects();
    await failTransfer(tx, (await pendingTransfers(tx, walletAddress))[0], { key: "1", reason: "a test" }, effects);
    await writeEffects(tx, effects);
  });

  const before = await world.balance("EXTERNAL_TON");
  await world.mine(2);
  expect(await world.balance("EXTERNAL_TON")).toBe(before + TON);
  expect(await world.rows`SELECT status FROM ton_transfers WHERE id = ${withdrawal.id}`).toEqual([
    { status: "confirmed" },
  ]);
});
