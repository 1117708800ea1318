import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { sum } from "../../../src/common/money/amounts.ts";
import { JETTON_NOTICE_OPCODE } from "../../../src/rails/ton/rules/classify.ts";
import { setFrozen } from "../../../src/runtime/controls/gate.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

const DUST = 2n * FLAT_FEE;
const byOperator = { actor: { role: "operator", id: "on-call" }, reason: "A test" };

let world: World;
beforeAll(async () => {
  // Temporal deletes a history only after these queues have saved their progress, by default every 30 s.
  const dynamicConfig = ["transfer", "visibility"].map((queue) => `history.${queue}ProcessorUpdateAckInterval="200ms"`);
  world = await createWorld({ server: "dev", dynamicConfig });
});
afterEach(() => expectCoinsToMatch(world));
afterAll(() => world.close());

/** All that an address was sent. Its balance can be less, since each receipt charges it rent. */
async function received(address: string) {
  const transactions = await world.services.ton.chain.accountTransactions(address, 0n);
  return sum(transactions.map(({ inbound }) => (inbound?.kind === "internal" ? inbound.valueNano : 0n)));
}

const receives = (address: string, nano: bigint) => world.mineUntil(async () => (await received(address)) === nano);

/** Pays from a new wallet, and gives a wait for that wallet to get so much back. */
async function payFrom(name: string, deal, amountNano: bigint) {
  const address = await deal.pay(amountNano, { from: `${name}-${deal.id}` });
  await world.chain.mine();
  const before = await received(address);
  await world.pump();
  const gained = async () => (await received(address)) - before;
  const getsBack = (nano: bigint) => receives(address, before + nano);
  return { gained, getsBack };
}

const toTreasury = async (deal) =>
  (await deal.entries())
    .filter(([type, account]) => type === "DUST" && account === "PLATFORM_TREASURY")
    .reduce((total, [, , change]) => total + change, 0n);

const transferIsSigned = (deal) =>
  world.until(async () => {
    const rows = await world.rows`SELECT 1 FROM ton_attempts WHERE transfer_id LIKE ${`deal:${deal.id}:%`}`;
    return rows.length > 0;
  });

describe("too little", () => {
  test("waits in UNAPPLIED and adds up; the last transfer's excess goes to its own sender", async () => {
    const deal = await openDeal(world, { refundAddress: null });
    const first = await payFrom("first", deal, 4n * TON);
    expect((await deal.shows({ receivedNano: `${4n * TON}` })).paymentLink).toContain(`amount=${6n * TON}`);
    expect(await world.balance(deal.accounts.unapplied)).toBe(4n * TON);
    expect(await deal.notices()).toContain("deal.underpaid");

    await (await payFrom("second", deal, 7n * TON)).getsBack(TON - FLAT_FEE);
    expect(await world.balance(deal.accounts.escrow)).toBe(10n * TON);
    expect(await world.balance(deal.accounts.unapplied)).toBe(0n);
    expect(await first.gained()).toBe(0n);
  });

  test("goes back on a cancel, each to its own sender, and dust to the treasury", async () => {
    const deal = await openDeal(world, { refundAddress: null });
    const [a, dust, b] = [
      await payFrom("a", deal, TON),
      await payFrom("d", deal, DUST),
      await payFrom("b", deal, 2n * TON),
    ];
    await deal.shows({ receivedNano: `${3n * TON + DUST}` });
    await deal.command("cancel", "advertiser");
    await a.getsBack(TON - FLAT_FEE);
    await b.getsBack(2n * TON - FLAT_FEE);
    expect((await deal.finish()).status).toBe("CANCELLED");
    expect([await dust.gained(), await toTreasury(deal)]).toEqual([0n, DUST]);
  });
});

test("too much, and more after funding, go to the refund address", async () => {
  const deal = await openDeal(world);
  await deal.pay(12n * TON);
  await receives(deal.refundAddress, 2n * TON - FLAT_FEE);
  await deal.pay(DUST + 1n);
  await receives(deal.refundAddress, 2n * TON + DUST + 1n - 2n * FLAT_FEE);
  expect((await deal.view()).status).toBe("FUNDED");
  expect(await world.balance(deal.accounts.escrow)).toBe(10n * TON);
});

test("coins for a deal whose workflow has closed and whose history is deleted go back", async () => {
  const deal = await openDeal(world, { refundAddress: null });
  await deal.fund();
  await deal.release();
  await deal.finish();
  const workflowExecution = { workflowId: deal.handle.workflowId };
  await world.client.workflowService.deleteWorkflowExecution({ namespace: "default", workflowExecution });
  await world.until(() =>
    deal.handle.describe().then(
      () => false,
      (error) => error.name === "WorkflowNotFoundError",
    ),
  );

  await (await payFrom("late", deal, 3n * TON)).getsBack(3n * TON - FLAT_FEE);
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect((await deal.notices()).slice(-2)).toEqual(["deal.completed_released", "deal.returned"]);
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
});

describe("dust", () => {
  test("as the returnable part of a transfer goes to the treasury", async () => {
    const deal = await openDeal(world);
    await deal.pay(deal.price + DUST);
    expect((await deal.reaches({ status: "FUNDED" })).transfers).toHaveLength(1);
    expect(await toTreasury(deal)).toBe(DUST);
  });

  test("completes a price, and its sender does not count as one", async () => {
    const deal = await openDeal(world, { refundAddress: null });
    const payer = await payFrom("payer", deal, deal.price - 1000n);
    await payFrom("stranger", deal, 5000n);
    await deal.reaches({ status: "FUNDED" });
    expect(await toTreasury(deal)).toBe(4000n);
    await deal.command("cancel", "owner");
    await payer.getsBack(deal.price - FLAT_FEE);
  });

  test("a thousand times moves no timer and adds only a few history events", async () => {
    const deal = await openDeal(world);
    const { deadline } = await deal.fund();
    const before = (await deal.handle.describe()).historyLength;
    for (let block = 0; block < 10; block++) {
      await Promise.all(Array.from({ length: 100 }, () => deal.pay(1000n)));
      await world.mine();
    }
    await world.mineUntil(async () => (await toTreasury(deal)) === 1_000_000n);
    expect((await deal.handle.describe()).historyLength - before).toBeLessThan(10);
    expect(await deal.view()).toMatchObject({ status: "FUNDED", deadline, receivedNano: `${deal.price}` });
  });
});

test("a jetton notice is no deposit: its coins go to the treasury, and operators are alerted", async () => {
  const deal = await openDeal(world);
  await deal.pay(deal.price, { opcode: JETTON_NOTICE_OPCODE });
  await world.mine(2);
  expect(await toTreasury(deal)).toBe(deal.price);
  expect(await deal.notices()).toContain("alert.jetton_notice");
  const view = await deal.command("extendDeadline", "operator", { seconds: 1 });
  expect(view).toMatchObject({ status: "AWAITING_PAYMENT", receivedNano: "0", transfers: [] });
});

test("a deposit that lands while a refund is in flight does not leave with it", async () => {
  const deal = await openDeal(world);
  await deal.fund();
  // Queued first, so that it reaches the wallet after the refund is signed and before that runs.
  await deal.pay(3n * TON);
  await deal.command("cancel", "owner");
  await transferIsSigned(deal);
  const { status, transfers } = await deal.finish();
  expect(status).toBe("REFUNDED");
  expect(transfers.filter(({ direction }) => direction === "OUT")).toMatchObject([
    { purpose: "refund", amountNano: `${10n * TON - FLAT_FEE}` },
    { purpose: "return", amountNano: `${3n * TON - FLAT_FEE}` },
  ]);
  expect(await received(deal.refundAddress)).toBe(13n * TON - 2n * FLAT_FEE);
});

describe("a freeze", () => {
  test("just after the payout was broadcast breaks nothing", async () => {
    const deal = await openDeal(world);
    await deal.fund();
    await deal.release();
    await transferIsSigned(deal);
    await setFrozen(world.db, deal.accounts.ownerPending, true, byOperator);
    expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
    expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
    expect(await world.balance(deal.accounts.ownerPending)).toBe(0n);
  });

  test("of UNAPPLIED still books deposits, and holds funding and returns until it ends", async () => {
    const deal = await openDeal(world);
    await setFrozen(world.db, deal.accounts.unapplied, true, byOperator);
    await deal.pay(4n * TON);
    await deal.pay(8n * TON);
    await deal.reaches({ status: "AWAITING_PAYMENT", waitingFor: "unfreeze", deadline: null });
    expect(await world.balance(deal.accounts.unapplied)).toBe(12n * TON);

    await setFrozen(world.db, deal.accounts.unapplied, false, byOperator);
    await receives(deal.refundAddress, 2n * TON - FLAT_FEE);
    expect((await deal.view()).status).toBe("FUNDED");
  });

  test("of UNAPPLIED keeps a cancelled deal waiting, and says so", async () => {
    const deal = await openDeal(world);
    await deal.pay(TON);
    await deal.reaches({ receivedNano: `${TON}` });
    await setFrozen(world.db, deal.accounts.unapplied, true, byOperator);
    expect(await deal.command("cancel", "owner")).toMatchObject({ status: "CANCELLED", waitingFor: "unfreeze" });
    await setFrozen(world.db, deal.accounts.unapplied, false, byOperator);
    await deal.finish();
    expect(await world.chain.balance(deal.refundAddress)).toBe(TON - FLAT_FEE);
  });
});
