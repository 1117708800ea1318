import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ApplicationFailure } from "@temporalio/common";
import { sql } from "slonik";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openDeal } from "../support/deals.ts";
import { type Arena, createArena, freshAmount, MINUTE } from "../support/matchmaking.ts";

let arena: Arena;
/** The next step of this name waits for a moment, and notes when it went on. */
let held: { name: string; releasedAt?: number } | undefined;
let isDatabaseAway = false;

beforeAll(async () => {
  arena = await createArena({
    async around(name, run) {
      if (isDatabaseAway) throw ApplicationFailure.create({ message: "No database", nextRetryDelay: "60s" });
      const hold = held;
      if (hold?.name === name) {
        held = undefined;
        await sleep(500);
        hold.releasedAt = Date.now();
      }
      return run();
    },
  });
});
afterAll(() => arena.close());

// These come first, while Temporal's clock is still the real one.
describe("a deadline starts when its state is stored", () => {
  /** `act` gives a deadline that its step of this name starts. */
  async function expectWhole(name: string, seconds: number, act: () => Promise<string>) {
    const hold = { name, releasedAt: Number.NaN };
    held = hold;
    const start = Date.parse(await act()) - seconds * 1000;
    expect(start).toBeGreaterThanOrEqual(hold.releasedAt);
    expect(start).toBeLessThan(Date.now() + 5000);
  }

  test("in each state of a deal", async () => {
    const deadlines = { paymentSeconds: 1000, deliverySeconds: 2000, verificationSeconds: 3000, disputeSeconds: 4000 };
    let deal: Awaited<ReturnType<typeof openDeal>>;
    await expectWhole("openDeal", 1000, async () => {
      deal = await openDeal(arena, { deadlines });
      return deal.opened.deadline;
    });
    await expectWhole("advanceDeal", 2000, async () => (await deal.fund()).deadline);
    await expectWhole("commandDeal", 3000, async () => (await deal.command("markDelivered", "owner")).deadline);
    await expectWhole("commandDeal", 4000, async () => (await deal.command("openDispute", "owner")).deadline);
  });

  test("for a stake's payment, and for its place in the queue", async () => {
    const [slow, quick] = [await arena.newPlayer(), await arena.newPlayer()];
    await expectWhole("advanceStake", 10 * MINUTE, async () => (await quick.join(freshAmount())).expiresAt);
    await slow.answers("pending");
    await expectWhole("openStake", 10 * MINUTE, async () => (await slow.stake(freshAmount())).expiresAt);
  });

  test("for a new session, and for one that has started", async () => {
    const [first, second, amount] = [await arena.newPlayer(), await arena.newPlayer(), freshAmount()];
    await first.join(amount);
    let path: string;
    await expectWhole("advanceStake", 3 * MINUTE, async () => {
      path = `/sessions/${(await second.join(amount, "matched")).sessionId}`;
      return (await arena.get(path)).deadline;
    });
    await expectWhole("commandSession", 120 * MINUTE, async () => (await arena.post(`${path}/start`)).deadline);
  });

  test("for the review of a withdrawal", async () => {
    const winner = await arena.newWinner();
    await expectWhole("openWithdrawal", 24 * 60 * MINUTE, async () => {
      const { withdrawalId } = await winner.withdraw(1000);
      const [{ reviewAt }] = await arena.rows`SELECT review_at FROM momo_payments WHERE subject_id = ${withdrawalId}`;
      return reviewAt.toISOString();
    });
  });

  test("also when the step is held up after it has read the time", async () => {
    const deal = await openDeal(arena, { deadlines: { verificationSeconds: 200 } });
    await deal.fund();
    const locked = Promise.withResolvers<void>();
    const holding = arena.db.transaction(async (tx) => {
      await tx.query(sql.unsafe`SELECT FROM deals WHERE id = ${deal.id} FOR UPDATE`);
      locked.resolve();
      const waiters = sql.unsafe`SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))`;
      await expect.poll(() => tx.exists(waiters)).toBe(true);
      await sleep(3200);
      return Date.now();
    });
    await locked.promise;
    const { deadline } = await deal.command("markDelivered", "owner");
    expect(Date.parse(deadline) - 200_000).toBeGreaterThanOrEqual(await holding);
  });
});

describe("a command that was accepted in time goes ahead of the timeout, after both waited out an outage", () => {
  /** A first command occupies the workflow, and a wake-up queues behind it and ahead of the one that counts. */
  async function sendAcrossDeadline(workflowId: string, seconds: number, first: unknown[], second: unknown[]) {
    const handle = arena.client.workflow.getHandle(workflowId);
    const send = ([name, argument]) =>
      handle.startUpdate(name, { args: [argument], updateId: randomUUID(), waitForStage: "ACCEPTED" });
    await arena.skip(1);
    isDatabaseAway = true;
    try {
      await send(first);
      await handle.signal("wake");
      await arena.temporal.sleep(1000);
      const update = await send(second);
      await arena.temporal.sleep((seconds + 10) * 1000);
      isDatabaseAway = false;
      await arena.temporal.sleep(61_000);
      return await update.result();
    } finally {
      isDatabaseAway = false;
    }
  }

  test("a dispute, ahead of the release", async () => {
    const deal = await openDeal(arena, { onVerificationTimeout: "release", deadlines: { verificationSeconds: 150 } });
    await deal.fund();
    await deal.command("markDelivered", "owner");
    const actor = { role: "advertiser", id: deal.input.advertiserId };
    const first = ["setAddress", { actor, address: deal.refundAddress }];
    const view = await sendAcrossDeadline(`deal:${deal.id}`, 150, first, ["openDispute", { actor }]);
    expect(view).toMatchObject({ status: "DISPUTED" });
    expect(await arena.balance(deal.accounts.escrow)).toBe(deal.price);
  });

  test("a result, ahead of the no-show", async () => {
    const { first, sessionId } = await arena.newMatch();
    const result = ["reportResult", { outcome: "win", winnerId: first.id }];
    const view = await sendAcrossDeadline(`match:${sessionId}`, 3 * MINUTE, ["start", { unknown: 1 }], result);
    expect(view).toMatchObject({ status: "completed", winnerId: first.id });
  });

  test("a cancel, ahead of the expiry", async () => {
    const { queueId } = await (await arena.newPlayer()).join(freshAmount());
    const view = await sendAcrossDeadline(`stake:${queueId}`, 10 * MINUTE, ["cancel", { unknown: 1 }], ["cancel", {}]);
    expect(view).toMatchObject({ status: "cancelled" });
  });
});
