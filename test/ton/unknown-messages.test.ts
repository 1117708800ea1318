import { afterAll, beforeAll, expect, test } from "vitest";
import { resumePayments } from "../../src/controls/gate.ts";
import { postForService } from "../../src/ledger/service.ts";
import { failTransfer, noEffects, writeEffects } from "../../src/ton/effects.ts";
import { sendNext } from "../../src/ton/sender.ts";
import { holdsFor } from "../../src/ton/transfer.ts";
import { insertTransfers, pendingTransfers } from "../../src/ton/transfer-store.ts";
import { openDeal, TON } from "../support/deals.ts";
import { createWorld, type World } from "../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld({ around: async (name, run) => (name === "sendForDeal" && !sending ? false : run()) });
});
afterAll(() => world.close());

let sending = true;
const resume = () => resumePayments(world.db, { actor: { role: "operator", id: "on-call" }, reason: "Looked into" });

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

test("a message that the database does not know pauses payments, and its wallet's payout is not signed", async () => {
  const [deal, other] = [await openDeal(world), await openDeal(world)];
  await deal.fund();
  await other.fund();
  sending = false;
  await deal.release();
  await sendBehindOurBack(deal, deal.payee, 9n * TON);
  sending = true;

  const { transfers } = await deal.shows({ status: "SETTLING", waitingFor: "operator" });
  expect(transfers.at(-1)).toMatchObject({ purpose: "payout", status: "failed" });
  expect(await deal.notices()).toContain("alert.foreign_message");
  expect((await other.release()).waitingFor).toBe("operator");

  await resume();
  await other.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  expect(await world.rows`SELECT 1 FROM ton_attempts WHERE transfer_id = ${`deal:${deal.id}:payout`}`).toEqual([]);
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
