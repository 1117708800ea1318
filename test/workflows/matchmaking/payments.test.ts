import { randomUUID } from "node:crypto";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { type Arena, createArena, freshAmount, MINUTE } from "../../support/matchmaking.ts";

const REVIEW_SECONDS = 30 * MINUTE;

let arena: Arena;
beforeAll(async () => {
  arena = await createArena({ env: { PAYMENT_REVIEW_SECONDS: `${REVIEW_SECONDS}` } });
});
afterEach(() => arena.expectSoundBooks());
afterAll(() => arena.close());

const reason = { reason: "From the statement" };
const resolve = (paymentId: string, succeeded: boolean) =>
  arena.post(`/admin/momo_payments/${paymentId}/resolve`, { ...reason, succeeded });
const alerts = async (paymentId: string) =>
  (await arena.notices("paymentId", paymentId)).filter((type) => type.startsWith("alert."));

/** A stake whose payment has been requested once. */
async function paying({ outcome = "pending", faults = {} } = {}) {
  const [player, amount] = [await arena.newPlayer(), freshAmount()];
  await player.answers(outcome);
  await arena.momo.configure(faults);
  const { queueId, paymentId } = await player.stake(amount);
  const workflowId = `stake:${queueId}`;
  await arena.requested(workflowId);
  const expectPaidOnce = async () => {
    expect((await player.moved()).collected).toBe(BigInt(amount + 1000));
    expect(await arena.ugx(player.accounts.credit)).toBe(BigInt(amount));
  };
  return { player, amount, paymentId, workflowId, path: `/queue/${queueId}`, expectPaidOnce };
}

describe("deposits", () => {
  test.each([
    ["booked behind a 503", { bookNextPaymentsWith503: 1 }],
    ["shown as 404 before it succeeds", { hideNextStatuses: 4 }],
    ["lost on its way to the provider", { dropNextPayments: 2 }],
  ])("a payment %s is credited once", async (_, faults) => {
    const { path, expectPaidOnce } = await paying({ outcome: "succeed", faults });
    await arena.skip(MINUTE);
    await arena.shows(path, { status: "queued" });
    await expectPaidOnce();
  });

  test("with no callback, polling finds the payment", async () => {
    const { player, path, expectPaidOnce } = await paying();
    await player.answers("succeed");
    await arena.skip(MINUTE);
    await arena.shows(path, { status: "queued" });
    await expectPaidOnce();
  });

  test("a callback cuts a pause of minutes short", async () => {
    const { player, path, paymentId, expectPaidOnce } = await paying();
    await arena.skip(5 * MINUTE);
    await player.answers("succeed");
    expect((await arena.callback(paymentId, "not JSON")).statusCode).toBe(200);
    await arena.shows(path, { status: "queued" });
    await expectPaidOnce();
  });

  test("a flood of false callbacks credits nothing and leaves a short history", async () => {
    const { player, path, paymentId, workflowId, expectPaidOnce } = await paying();
    expect((await arena.callback(randomUUID())).statusCode).toBe(200);
    for (let round = 0; round < 200; round++) {
      await arena.callback(paymentId);
      if (round % 4 === 0) await arena.pump();
    }
    expect([(await arena.get(path)).status, await arena.ugx(player.accounts.credit)]).toEqual(["paying", 0n]);
    const { events } = await arena.client.workflow.getHandle(workflowId).fetchHistory();
    expect(events.filter((event) => event.workflowExecutionSignaledEventAttributes).length).toBeLessThanOrEqual(5);
    await player.answers("succeed");
    await arena.skip(2 * MINUTE);
    await arena.shows(path, { status: "queued" });
    await expectPaidOnce();
  });

  test.each(["payment_failed", "cancelled"])("a success after %s becomes credit", async (status) => {
    const { player, amount, path, workflowId, expectPaidOnce } = await paying();
    await (status === "cancelled" ? arena.post(`${path}/cancel`) : arena.skip(10 * MINUTE));
    await arena.shows(path, { status });
    expect((await player.profile()).nextAction).toBe("stake");
    await player.answers("succeed");
    await arena.skip(5 * MINUTE);
    expect(await arena.result(workflowId)).toMatchObject({ status, convertedToCreditAt: expect.any(String) });
    expect(await player.profile()).toMatchObject({ nextAction: "requeue", pendingStake: `${amount}` });
    await expectPaidOnce();
  });

  test.each([
    ["APPROVAL_REJECTED", { outcome: "fail" }],
    ["PAYER_NOT_FOUND", { faults: { refuseNextPayments: { count: 1, code: "PAYER_NOT_FOUND" } } }],
  ])("%s fails the stake and frees the player", async (reason, setup) => {
    const { player, workflowId } = await paying(setup);
    expect(await arena.result(workflowId)).toMatchObject({
      status: "payment_failed",
      reason,
      convertedToCreditAt: null,
    });
    expect(await player.profile()).toMatchObject({ feeExempt: "0", nextAction: "stake" });
  });

  test("a cancelled stake whose request was lost never prompts the player", async () => {
    const { player, path, paymentId } = await paying({ outcome: "succeed", faults: { dropNextPayments: 1000 } });
    await arena.post(`${path}/cancel`);
    await arena.skip(MINUTE);
    await arena.momo.configure({ dropNextPayments: 0 });
    await arena.skip(5 * MINUTE);
    expect((await player.moved()).collected).toBe(0n);
    expect((await arena.get(`/admin/momo_payments/${paymentId}`)).status).toBe("pending");
  });

  test("a payment that arrives on a frozen account is booked, and not queued", async () => {
    const { player, paymentId, workflowId, expectPaidOnce } = await paying();
    await arena.post(`/admin/accounts/${player.accounts.credit}/freeze`, reason);
    await player.answers("succeed");
    await arena.callback(paymentId);
    expect(await arena.result(workflowId)).toMatchObject({ status: "cancelled", reason: "ACCOUNT_FROZEN" });
    await expectPaidOnce();
  });

  test("an operator's resolution is booked once, even when the provider agrees later", async () => {
    const { player, path, paymentId, expectPaidOnce } = await paying();
    expect((await resolve(paymentId, true)).status).toBe("succeeded");
    expect((await resolve(paymentId, false)).code).toBe("INVALID_STATE");
    expect((await arena.get(path)).status).toBe("queued");
    await player.answers("succeed");
    await arena.callback(paymentId);
    await arena.shows(`/admin/momo_payments/${paymentId}`, { answer: "succeeded" });
    await expectPaidOnce();
    expect(await alerts(paymentId)).toEqual([]);
  });
});

describe("withdrawals", () => {
  async function withdrawing({ outcome = "pending", before = async (_player) => {} } = {}) {
    const player = await arena.newWinner();
    await player.answers(outcome);
    await before(player);
    const { withdrawalId, paymentId, waitingFor } = await player.withdraw(8500);
    const money = async () => [(await player.profile()).winnings, (await player.moved()).disbursed];
    return {
      player,
      paymentId,
      waitingFor,
      money,
      workflowId: `withdrawal:${withdrawalId}`,
      path: `/withdrawals/${withdrawalId}`,
    };
  }

  test("a failed one returns to winnings", async () => {
    const { workflowId, money } = await withdrawing({ outcome: "fail" });
    expect(await arena.result(workflowId)).toMatchObject({ status: "failed", reason: "PAYEE_NOT_ALLOWED_TO_RECEIVE" });
    expect(await money()).toEqual(["8500", 0n]);
  });

  test("a refusal does not fail one whose earlier request had no answer", async () => {
    const before = () =>
      arena.momo.configure({ dropNextPayments: 1, refuseNextPayments: { count: 1, code: "NOT_ENOUGH_FUNDS" } });
    const { workflowId, paymentId, money } = await withdrawing({ outcome: "succeed", before });
    await arena.requested(workflowId);
    await arena.skip(MINUTE);
    expect((await arena.result(workflowId)).status).toBe("completed");
    expect(await arena.rows`SELECT requests, refusals FROM momo_payments WHERE id = ${paymentId}`).toEqual([
      { requests: 3, refusals: 1 },
    ]);
    expect(await money()).toEqual(["0", 8500n]);
  });

  test("a pending one stays on hold and goes to an operator, and an answer against the resolution alerts", async () => {
    const { player, path, paymentId, workflowId, money } = await withdrawing();
    await arena.requested(workflowId);
    await arena.skip(REVIEW_SECONDS);
    await arena.shows(path, { status: "pending", waitingFor: "operator" });
    expect(await money()).toEqual(["0", 0n]);
    expect((await player.withdraw(1000)).code).toBe("INSUFFICIENT_FUNDS");
    const { events } = await arena.client.workflow.getHandle(workflowId).fetchHistory();
    expect(events.filter((event) => event.activityTaskScheduledEventAttributes).length).toBeLessThan(16);

    await resolve(paymentId, false);
    expect(await money()).toEqual(["8500", 0n]);
    await player.answers("succeed");
    await arena.skip(5 * MINUTE);
    expect((await arena.result(workflowId)).status).toBe("failed");
    expect(await alerts(paymentId)).toEqual(["alert.momo_payment_overdue", "alert.momo_resolution_contradicted"]);
  });

  test("a resolved one is followed for one more review period, and after that on a callback", async () => {
    const { player, paymentId, workflowId } = await withdrawing();
    await arena.requested(workflowId);
    await resolve(paymentId, true);
    await arena.skip(REVIEW_SECONDS);
    expect((await arena.result(workflowId)).status).toBe("completed");
    await player.answers("fail");
    await arena.callback(paymentId);
    await arena.until(async () => (await alerts(paymentId)).includes("alert.momo_resolution_contradicted"));
  });

  test("a pause and a freeze hold back one that has not been requested, until both have ended", async () => {
    const before = () => arena.post("/admin/payments/pause", reason);
    const { player, path, waitingFor, workflowId, money } = await withdrawing({ outcome: "succeed", before });
    expect(waitingFor).toBe("operator");
    await arena.post(`/admin/accounts/${player.accounts.winnings}/freeze`, reason);
    await arena.post("/admin/payments/resume", reason);
    await arena.skip(MINUTE);
    expect([(await arena.get(path)).waitingFor, await money()]).toEqual(["unfreeze", ["0", 0n]]);
    await arena.post(`/admin/accounts/${player.accounts.winnings}/unfreeze`, reason);
    expect((await arena.result(workflowId)).status).toBe("completed");
    expect(await money()).toEqual(["0", 8500n]);
  });

  test("one that has been requested is booked through a pause and a freeze", async () => {
    const { player, paymentId, workflowId } = await withdrawing();
    await arena.requested(workflowId);
    await arena.post("/admin/payments/pause", reason);
    await arena.post(`/admin/accounts/${player.accounts.winnings}/freeze`, reason);
    await player.answers("succeed");
    await arena.callback(paymentId);
    expect((await arena.result(workflowId)).status).toBe("completed");
    expect(await arena.ugx(player.accounts.winnings)).toBe(0n);
    await arena.post("/admin/payments/resume", reason);
  });
});
