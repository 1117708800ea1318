import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { momoVariables } from "../../../src/dev/momo/variables.ts";
import { assertProvidersFit } from "../../../src/matchmaking/index.ts";
import { createServices, readWorkerSettings } from "../../../src/worker/services.ts";
import { mtnAt } from "../../rails/mobile-money/fixture.ts";
import { type Arena, createArena, freshAmount, MINUTE } from "../../support/matchmaking.ts";

let arena: Arena;
beforeAll(async () => {
  arena = await createArena();
});
afterEach(async () => {
  await arena.momo.calm();
  await arena.rows`DELETE FROM momo_faults`;
  await arena.rows`DELETE FROM notification_outbox WHERE starts_with(type, 'alert.')`;
  await arena.expectSoundBooks();
});
afterAll(() => arena.close());

const ALWAYS = 1000;
const alerts = () => arena.rows`SELECT type, data FROM notification_outbox WHERE starts_with(type, 'alert.')`;
const historyOf = async (workflowId: string) =>
  (await arena.client.workflow.getHandle(workflowId).fetchHistory()).events;

async function stake(outcome = "succeed") {
  const [player, amount] = [await arena.newPlayer(), freshAmount()];
  await player.answers(outcome);
  const { queueId, paymentId } = await player.stake(amount);
  const paths = { path: `/queue/${queueId}`, payment: `/admin/momo_payments/${paymentId}` };
  return { player, amount, paymentId, workflowId: `stake:${queueId}`, ...paths };
}

async function withdraw(player, amount = 8500) {
  const { withdrawalId, paymentId } = await player.withdraw(amount);
  const workflowId = `withdrawal:${withdrawalId}`;
  await arena.requested(workflowId);
  return { workflowId, paymentId, path: `/withdrawals/${withdrawalId}` };
}

describe("a worker's providers", () => {
  const start = (env: object) => createServices(arena.services.core, readWorkerSettings({ ...arena.env, ...env }));
  const provider = (name: string, kind: string) => ({ name, environment: { kind, setting: name.toUpperCase() } });

  test("must be in the environment that the database first saw, and all in one", async () => {
    const others = Object.keys(momoVariables(arena.sandboxUrl)).filter((name) => !name.startsWith("MOMO_"));
    const mtnAlone = Object.fromEntries(others.map((name) => [name, undefined]));
    await expect(start({ ...mtnAlone, MOMO_TARGET_ENVIRONMENT: "sandbox" })).rejects.toThrow(
      "MOMO_TARGET_ENVIRONMENT: this is a test environment, but the database holds live money",
    );
    await expect(assertProvidersFit(arena.db, [provider("mtn", "live"), provider("airtel", "test")])).rejects.toThrow(
      "MTN and AIRTEL: mtn is live and airtel is test",
    );
    await start({});
  });

  test("must include each at which a payment is pending", async () => {
    const { player, paymentId, workflowId, path } = await stake("pending");
    await arena.requested(workflowId);
    await expect(assertProvidersFit(arena.db, [provider("airtel", "live")])).rejects.toThrow(
      `MOMO_URL and the credentials of mtn: are required, since the payment ${paymentId} is pending`,
    );
    await player.answers("fail");
    await arena.pump();
    await arena.shows(path, { status: "payment_failed" });
  });
});

describe("a collection", () => {
  test.each([
    ["400", { rejectNextPayments: { count: ALWAYS, status: 400 } }, "MOMO_TARGET_ENVIRONMENT"],
    ["403", { forbidden: "everything" }, "IP address"],
    ["429", { rejectNextPayments: { count: ALWAYS, status: 429 } }, "429"],
    ["a wrong host", { refuseNextPayments: { count: ALWAYS, code: "INVALID_CALLBACK_URL_HOST" } }, "MOMO_CALLBACK_URL"],
    ["no token", { failNextTokens: ALWAYS, expireTokens: true }, "token with 503"],
  ])("that meets %s fails at once, and operators get one alert for all", async (_, faults, advice) => {
    await arena.momo.configure(faults);
    for (const { workflowId, payment } of await Promise.all([stake(), stake()])) {
      expect(await arena.result(workflowId)).toMatchObject({ status: "payment_failed", reason: "SERVICE_UNAVAILABLE" });
      expect((await arena.get(payment)).status).toBe("failed");
    }
    expect(await alerts()).toMatchObject([
      { type: "alert.momo_provider_fault", data: { message: expect.stringContaining(advice) } },
    ]);
  });

  test("outlasts a hiccup, of which nobody hears", async () => {
    await arena.momo.configure({ failNextTokens: 1, expireTokens: true });
    await arena.shows((await stake()).path, { status: "queued" });
    expect(await alerts()).toEqual([]);
  });

  test("that is paid just before its deadline is queued", async () => {
    const { player, path, workflowId } = await stake("pending");
    await arena.requested(workflowId);
    // Neither a callback nor the watcher tells of it, and the next poll would come too late.
    await arena.temporal.sleep((10 * MINUTE - 20) * 1000);
    const polls = async () =>
      (await historyOf(workflowId)).filter((event) => event.activityTaskCompletedEventAttributes);
    await arena.until(async () => (await polls()).length >= 2);
    await player.answers("succeed");
    await arena.temporal.sleep(21_000);
    await arena.until(async () => (await arena.get(path)).status !== "paying");
    expect((await arena.get(path)).status).toBe("queued");
  });

  test("is seen by the watcher, whose polls leave the history as it is", async () => {
    const { player, path, workflowId } = await stake("pending");
    await arena.requested(workflowId);
    await arena.skip(10);
    const { length } = await historyOf(workflowId);
    for (let polls = 0; polls < 4; polls++) await arena.skip(30);
    expect(await historyOf(workflowId)).toHaveLength(length);
    await player.answers("succeed");
    await arena.pump();
    await arena.shows(path, { status: "queued" });
  });

  test("that an outage swallowed fails by itself, with one alert", async () => {
    await arena.momo.configure({ dropNextPayments: ALWAYS });
    const { path, payment, workflowId } = await stake();
    await arena.requested(workflowId);
    await arena.momo.configure({ down: true });
    await arena.skip(10 * MINUTE);
    await arena.shows(path, { status: "payment_failed", reason: "TIMED_OUT" });
    await arena.momo.calm();
    await arena.skip(25 * MINUTE);
    expect((await arena.get(payment)).status).toBe("pending");
    await arena.skip(15 * MINUTE);
    await arena.shows(payment, { status: "failed", failureReason: "NOT_FOUND", overdue: false });
    expect((await alerts()).map(({ type }) => type)).toEqual(["alert.momo_provider_fault"]);
    await arena.post(`${payment}/resolve`, { succeeded: false, reason: "Not on the statement" });
  });

  test("that was failed for not being found still becomes credit", async () => {
    await arena.momo.configure({ hideNextStatuses: ALWAYS });
    const { player, amount, path, payment, workflowId } = await stake();
    await arena.requested(workflowId);
    await arena.post(`${path}/cancel`);
    await arena.skip(40 * MINUTE);
    await arena.shows(payment, { status: "failed" });
    await arena.momo.calm();
    await arena.skip(5 * MINUTE);
    await arena.shows(payment, { status: "succeeded", failureReason: null });
    expect((await player.profile()).feeExempt).toBe(`${amount}`);
  });
});

describe("a withdrawal", () => {
  test("that is refused fails, though the token call failed before", async () => {
    const player = await arena.newWinner();
    await player.answers("refuse");
    await arena.momo.configure({ failNextTokens: 1, expireTokens: true });
    const { workflowId } = await withdraw(player);
    await arena.skip(MINUTE);
    expect(await arena.result(workflowId)).toMatchObject({ status: "failed", reason: "PAYEE_NOT_FOUND" });
    expect((await player.profile()).winnings).toBe("8500");
  });

  test("waits out a rate limit and a barred address, with an alert", async () => {
    const player = await arena.newWinner();
    await arena.momo.configure({ rejectNextPayments: { count: 1, status: 429 } });
    const { workflowId, path } = await withdraw(player);
    await arena.momo.configure({ forbidden: "disbursements" });
    await arena.skip(MINUTE);
    expect((await arena.get(path)).status).toBe("pending");
    expect(await alerts()).toMatchObject([{ data: { setting: expect.stringContaining("IP") } }]);
    await arena.momo.calm();
    await arena.skip(2 * MINUTE);
    expect((await arena.result(workflowId)).status).toBe("completed");
    expect((await player.moved()).disbursed).toBe(8500n);
  });

  test.each(["shown", "only accepted"])("that was %s and is then not found goes to an operator", async (how) => {
    const player = await arena.newWinner();
    await player.answers("pending");
    if (how !== "shown") await arena.momo.configure({ hideNextStatuses: ALWAYS });
    const { path, paymentId } = await withdraw(player);
    const payment = `/admin/momo_payments/${paymentId}`;
    await arena.momo.forget(player.phone);
    await arena.skip(10 * MINUTE);
    await arena.shows(path, { status: "pending", waitingFor: "operator" });
    expect((await arena.get(payment)).requests).toBe(1);
    expect((await alerts()).map(({ type }) => type)).toEqual(["alert.momo_payment_vanished"]);
    expect((await arena.post(`${payment}/resolve`, { succeeded: false, reason: "Not paid" })).status).toBe("failed");
  });

  test("takes over the reference of one that was never taken, once the gap would outgrow the look-ahead", async () => {
    const player = await arena.newWinner();
    await player.answers("refuse");
    const results = [];
    for (let count = 1; count <= 6; count++) {
      if (count === 5) await player.answers("succeed");
      results.push(await arena.result((await withdraw(player, 1000)).workflowId));
    }
    expect(results.map(({ number }) => number)).toEqual([1, 2, 3, 1, 1, 4]);
    expect(new Set(results.map(({ paymentId }) => paymentId)).size).toBe(6);
    expect((await arena.get(`/admin/momo_payments/${results[4].paymentId}`)).reference).toBe(results[0].paymentId);
    expect([(await player.moved()).disbursed, (await player.profile()).winnings]).toEqual([2000n, "6500"]);
  });

  test.each([
    [1, ["completed", "completed"]],
    [3, ["failed", "completed"]],
  ])("pauses nothing when the first of %i refusals is shown late, as a failure", async (refusals, statuses) => {
    const player = await arena.newWinner();
    const ended = async (amount: number) => arena.result((await withdraw(player, amount)).workflowId);
    await player.answers("refuse");
    const { paymentId: reference } = await ended(8500);
    for (let count = 1; count < refusals; count++) await ended(8500);
    await player.answers("fail");
    await mtnAt(arena.sandboxUrl).request({ kind: "disbursement", reference, msisdn: player.phone, amount: 8500n });
    await player.answers("succeed");
    expect([(await ended(1000)).status, (await ended(2000)).status]).toEqual(statuses);
    expect([(await arena.get("/admin/payments")).paused, await alerts()]).toEqual([false, []]);
  });

  test("that was never taken, and that an operator failed, stops asking about a reference that may pass on", async () => {
    const player = await arena.newWinner();
    await arena.momo.configure({ rejectNextPayments: { count: ALWAYS, status: 429 } });
    const { workflowId, paymentId } = await withdraw(player);
    await arena.post(`/admin/momo_payments/${paymentId}/resolve`, { succeeded: false, reason: "The player asked" });
    expect(await arena.rows`SELECT 1 FROM open_workflows WHERE workflow_id = ${workflowId}`).toEqual([]);
  });
});

test("histories hold no phone number, and a repeat is compared by the plain one", async () => {
  const player = await arena.newWinner();
  const { workflowId } = await withdraw(player);
  const { withdrawalId } = await arena.result(workflowId);
  const [{ id: queueId }] = await arena.rows`SELECT id FROM matchmaking_queue WHERE player_id = ${player.id}`;
  for (const id of [workflowId, `stake:${queueId}`]) {
    // Payloads are stored as they are, so the bytes of the history show all that it holds.
    const events = await historyOf(id);
    const text = events.map((event) => Buffer.from(event.constructor.encode(event).finish()).toString()).join();
    expect(text).toContain("encryptedPhone");
    expect(text).not.toContain(player.phone.slice(3));
  }

  const repeat = (given: object) =>
    arena.client.workflow
      .execute("withdrawal", {
        workflowId,
        taskQueue: arena.taskQueue,
        args: [{ withdrawalId, amount: 8500, ...given }],
      })
      .catch(({ cause }) => cause.message);
  expect(await repeat({ phone: `0${player.phone.slice(3)}` })).toMatchObject({ status: "completed" });
  expect(await repeat({ phone: "0772999999" })).toContain("different input");
  expect(await repeat({ encryptedPhone: "A".repeat(54) })).toContain("encryptedPhone: is damaged");
  expect(await repeat({})).toBe("phone: is required");
});
