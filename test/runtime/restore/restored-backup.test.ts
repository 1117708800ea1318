import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { defaultPayloadConverter, WithStartWorkflowOperation } from "@temporalio/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createRestoreActivities } from "../../../activities/restore.ts";
import { allChecks } from "../../../src/oversight/reconciliation/all-checks.ts";
import { restoreCheck } from "../../../src/oversight/reconciliation/checks/restore.ts";
import { runChecks } from "../../../src/oversight/reconciliation/run.ts";
import { rememberedWitness } from "../../../src/runtime/restore/witness.ts";
import { RESTORE_WATCH } from "../../../src/runtime/temporal/system-workflows.ts";
import { createServices, readWorkerSettings } from "../../../src/worker/services.ts";
import { expectCoinsToMatch, FLAT_FEE, openDeal, startDeal, TON } from "../../support/deals.ts";
import { type Arena, createArena } from "../../support/matchmaking.ts";
import { takeBackup } from "./backup.ts";

let arena: Arena;
/** The witness is kept only when a test says so. Otherwise it is as if the worker that kept it had stopped. */
let witnessing = AbortSignal.abort();
let beforeAdvance = async (_step) => {};

beforeAll(async () => {
  arena = await createArena({
    server: "dev",
    // A run continues as new after eight updates.
    dynamicConfig: ["history.maxTotalUpdates.suggestContinueAsNewThreshold=0.004"],
    async around(name, run, [step]) {
      if (name === "advanceDeal") await beforeAdvance(step);
      if (name !== "keepRestoreMark") return run();
      await sleep(100);
      return createRestoreActivities({ ...arena.services.core, stopping: witnessing }).keepRestoreMark(step);
    },
  });
});
afterAll(() => arena.close());

const payments = () => arena.get("/admin/payments");
const resume = () => arena.post("/admin/payments/resume", { reason: "Recovered" });
const alerts = (cause: string) => arena.rows`SELECT data FROM notification_outbox WHERE type = ${`alert.${cause}`}`;

/** Both end every connection, and the pool learns that of each only when it is next used. */
const reconnected = () =>
  expect.poll(() => Promise.all(Array.from({ length: 20 }, () => arena.rows`SELECT 1`))).toBeTruthy();
async function backUp() {
  const restore = await takeBackup(arena.env.DATABASE_URL);
  await reconnected();
  return () => restore().then(reconnected);
}

async function advanceWitness() {
  const before = await rememberedWitness(arena.client);
  await arena.client.workflow.start("restoreWatch", {
    workflowId: RESTORE_WATCH,
    taskQueue: arena.taskQueue,
    workflowIdConflictPolicy: "USE_EXISTING",
  });
  await arena.until(async () => {
    if (witnessing.aborted) witnessing = AbortSignal.timeout(300);
    return (await rememberedWitness(arena.client)) !== before;
  });
  await arena.until(async () => witnessing.aborted);
}

/** Every check but the one that would start the system workflows. */
async function reconcile() {
  const { core } = arena.services;
  const checks = [restoreCheck(arena.client), ...allChecks(arena.services).filter(({ name }) => name !== "workflows")];
  return (await runChecks({ ...core, signal: core.stopping }, checks)).findings;
}

/** What the runbook has an operator read from a run's history. */
async function callsOf(workflowId: string, runId: string) {
  const { events } = await arena.client.workflow.getHandle(workflowId, runId).fetchHistory();
  const read = ({ payloads }) => (payloads ?? []).map((payload) => defaultPayloadConverter.fromPayload(payload));
  const started = events[0].workflowExecutionStartedEventAttributes;
  const updates = events
    .flatMap((event) => event.workflowExecutionUpdateAcceptedEventAttributes?.acceptedRequest.input ?? [])
    .filter(({ name }) => name !== "open")
    .map(({ name, args }) => ({ name, args: read(args) }));
  const { seconds, nanos } = events[0].eventTime;
  return {
    workflowId,
    startedAt: Number(seconds) + nanos / 1e9,
    type: started.workflowType.name,
    input: read(started.input),
    updates,
  };
}

function send(workflowId: string, type: string, input: unknown[], name: string, args: unknown[] = []) {
  const options = { workflowId, taskQueue: arena.taskQueue, args: input, workflowIdConflictPolicy: "USE_EXISTING" };
  return arena.client.workflow.executeUpdateWithStart(name, {
    args,
    updateId: randomUUID(),
    startWorkflowOperation: new WithStartWorkflowOperation(type, options),
  });
}

test("a workflow that has seen a newer state pauses payments, and its forgotten deadline waits", async () => {
  const deal = await openDeal(arena, { deadlines: { deliverySeconds: 3600 } });
  const match = await arena.newMatch();
  await deal.fund();
  await arena.until(async () => (await arena.rows`SELECT 1 FROM open_workflows WHERE run_id IS NULL`).length === 0);
  const restore = await backUp();
  await deal.command("markDelivered", "owner");
  await arena.post(`${match.path}/start`);
  const unknown = await openDeal(arena);
  await restore();
  // The restore took hours.
  await arena.rows`UPDATE deals SET deadline = now() - interval '1 hour' WHERE id = ${deal.id}`;
  await arena.rows`UPDATE game_sessions SET deadline = now() - interval '1 hour' WHERE id = ${match.sessionId}`;

  await deal.handle.signal("wake");
  await unknown.handle.signal("wake");
  await arena.until(async () => (await alerts("state_forgotten")).length === 3);
  expect((await alerts("state_forgotten")).map(({ data }) => data.message)).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/was DELIVERY_VERIFYING at version \d+, but is stored as FUNDED at version \d+/),
      expect.stringMatching(`deal:${unknown.id} was AWAITING_PAYMENT at version \\d+, but is not stored`),
      `match:${match.sessionId} was in_progress, but is stored as waiting.`,
    ]),
  );
  expect(await payments()).toMatchObject({ paused: true, pauses: [{ reason: expect.stringMatching(/older backup/) }] });
  await arena.until(async () => (await arena.rows`SELECT 1 FROM open_workflows WHERE blocked`).length === 2);
  expect((await deal.view()).status).toBe("FUNDED");
  expect((await arena.get(match.path)).status).toBe("waiting");

  await deal.command("markDelivered", "owner");
  await expect(unknown.handle.result()).rejects.toThrow();
  expect((await startDeal(arena, unknown.input)).depositAddress).toBe(unknown.opened.depositAddress);
  await resume();
  // Nobody repeated the start, so this deadline now applies.
  await arena.shows(match.path, { status: "cancelled" });
  expect((await deal.view()).status).toBe("DELIVERY_VERIFYING");
});

test("a reset takes a workflow back, which is no sign of a restore", async () => {
  const deal = await openDeal(arena);
  await deal.fund();
  const { events } = await deal.handle.fetchHistory();
  await deal.command("markDelivered", "owner");
  await arena.client.workflowService.resetWorkflowExecution({
    namespace: "default",
    workflowExecution: { workflowId: `deal:${deal.id}` },
    workflowTaskFinishEventId: events.findLast((event) => event.workflowTaskCompletedEventAttributes).eventId,
    requestId: randomUUID(),
  });
  expect((await deal.command("openDispute", "owner")).status).toBe("DISPUTED");
  expect((await payments()).paused).toBe(false);
});

test("after a restore that no running workflow can see, nothing is paid again and the runbook ends clean", {
  timeout: 300_000,
}, async () => {
  const [paid, waiting] = [await openDeal(arena), await openDeal(arena)];
  await waiting.pay();
  await paid.fund();
  await waiting.reaches({ status: "FUNDED" });
  const [winner, bystander] = [await arena.newWinner(), await arena.newWinner()];
  const restore = await backUp();

  await paid.release();
  const [refunded, neverPaid] = [await openDeal(arena), await openDeal(arena)];
  await neverPaid.command("cancel", "owner");
  await refunded.fund();
  await refunded.command("cancel", "owner");
  const { withdrawalId } = await winner.withdraw(8500);
  const match = await arena.newMatch(5000);
  await match.report({ outcome: "win", winnerId: match.second.id });
  const stakes =
    await arena.rows`SELECT 'stake:' || id AS id FROM matchmaking_queue WHERE session_id = ${match.sessionId}`;
  const lost = [
    ...[paid, refunded, neverPaid].map(({ id }) => `deal:${id}`),
    ...stakes.map(({ id }) => id),
    `match:${match.sessionId}`,
    `withdrawal:${withdrawalId}`,
  ];
  await Promise.all([paid.finish(), refunded.finish(), ...lost.map(arena.result)]);
  // A later run of the same workflow, whose history lacks the result.
  await send(`match:${match.sessionId}`, "matchSession", [{ resume: true }], "open");
  await arena.result(`match:${match.sessionId}`);
  await advanceWitness();
  await restore();

  // Nothing has looked at the chain or at the witness. The guard that runs before each payment is the only one to notice.
  const { paymentRequests } = await arena.momo.stats();
  expect((await payments()).paused).toBe(false);

  const heldBack = await bystander.withdraw(8500);
  await arena.shows(`/withdrawals/${heldBack.withdrawalId}`, { status: "pending", waitingFor: "operator" });
  expect((await arena.momo.stats()).paymentRequests).toBe(paymentRequests);
  expect((await payments()).pauses).toMatchObject([
    { reason: expect.stringMatching(/backup: it ends at .* saw it at/) },
  ]);
  expect((await waiting.release()).waitingFor).toBe("operator");
  expect((await winner.profile()).winnings).toBe("8500");

  const fresh = await openDeal(arena);
  expect([refunded, neverPaid].map(({ opened }) => opened.depositAddress)).not.toContain(fresh.opened.depositAddress);

  // The runbook: reconcile, and repeat the calls of each run that it names.
  const forgotten = (await reconcile()).filter(({ rule }) => rule === "forgotten");
  expect(new Set(forgotten.map(({ subject }) => subject.id))).toEqual(new Set(lost));
  expect(forgotten.filter(({ subject }) => subject.id === `match:${match.sessionId}`).length).toBeGreaterThan(1);
  const runs = await Promise.all(
    forgotten.map(({ subject, message }) => callsOf(subject.id, message.match(/run (\S+)\.$/)[1])),
  );
  for (const { workflowId, type, input, updates } of runs.sort((a, b) => a.startedAt - b.startedAt)) {
    const { queueId } = await send(workflowId, type, input, "open");
    if (queueId) await arena.until(async () => (await arena.get(`/queue/${queueId}`)).status !== "paying");
    if (workflowId === `deal:${refunded.id}`) {
      await arena.services.ton.watcher.checkNextWallets();
      await refunded.reaches({ status: "FUNDED" });
    }
    for (const { name, args } of updates) await send(workflowId, type, input, name, args);
  }
  expect((await winner.profile()).winnings).toBe("0");
  await expect.poll(() => arena.pump().then(reconcile)).toEqual([]);
  expect((await paid.finish()).status).toBe("COMPLETED_RELEASED");
  expect((await refunded.finish()).status).toBe("REFUNDED");
  expect((await arena.get("/admin/unknown_messages")).items).toEqual([]);

  await resume();
  await waiting.finish();
  await arena.shows(`/withdrawals/${heldBack.withdrawalId}`, { status: "completed" });
  await expectCoinsToMatch(arena);
  expect((await payments()).paused).toBe(false);
  for (const deal of [paid, waiting]) expect(await arena.chain.balance(deal.payee)).toBe(9n * TON);
  expect(await arena.chain.balance(refunded.refundAddress)).toBe(10n * TON - FLAT_FEE);
  expect(await match.second.moved()).toEqual({ collected: 6000n, disbursed: 0n });
  expect((await match.second.profile()).winnings).toBe("8500");
  for (const player of [winner, bystander]) expect((await player.moved()).disbursed).toBe(8500n);
});

test("a run that continues another knows what that one saw", async () => {
  const deal = await openDeal(arena);
  const { runId } = await deal.handle.describe();
  const extend = () => deal.command("extendDeadline", "owner", { seconds: 1 });
  beforeAdvance = async (step) => {
    if (step.id !== deal.id || step.runId === runId) return;
    beforeAdvance = async () => {};
    await arena.rows`UPDATE deals SET version = version - 1 WHERE id = ${deal.id}`;
    await arena.rows`ALTER TABLE deal_events DISABLE TRIGGER append_only`;
    await arena.rows`DELETE FROM deal_events WHERE deal_id = ${deal.id} AND version >= ${step.seen?.version ?? 0}`;
  };
  await arena.until(async () => (await extend()) && (await deal.handle.describe()).runId !== runId);
  await expect.poll(async () => (await payments()).paused).toBe(true);
  await resume();
});

const noticers = {
  "a worker's start": () => createServices(arena.services.core, readWorkerSettings(arena.env)),
  "a reconciliation": reconcile,
  "the activity that keeps the witness": advanceWitness,
  async "the sender, before it signs"(deal) {
    await deal.release();
    await deal.shows({ waitingFor: "operator" });
    expect(await arena.rows`SELECT 1 FROM ton_attempts WHERE transfer_id = ${`deal:${deal.id}:payout`}`).toEqual([]);
  },
};

test("each of these notices by itself that the witness has gone back", async () => {
  const deal = await openDeal(arena);
  await deal.fund();
  await advanceWitness();
  for (const [name, notice] of Object.entries(noticers)) {
    await arena.rows`UPDATE restore_mark SET marked_at = marked_at - interval '1 hour'`;
    await notice(deal);
    expect((await payments()).paused, name).toBe(true);
    await resume();
  }
  await deal.finish();
  expect((await payments()).paused).toBe(false);
});
