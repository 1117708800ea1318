import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { workflowChecks } from "../../../src/oversight/reconciliation/all-checks.ts";
import { runChecks } from "../../../src/oversight/reconciliation/run.ts";
import { createMissingSchedules, ensureSchedules, schedules } from "../../../src/runtime/temporal/schedules.ts";
import { startSystemWorkflows, systemWorkflows } from "../../../src/runtime/temporal/system-workflows.ts";
import { type Admin, adminOf } from "../../support/admin.ts";
import { expectCoinsToMatch, openDeal, refusalOf, TON } from "../../support/deals.ts";
import { runChecksOn } from "../../support/reconciliation.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
let admin: Admin;
const schedule = (id: string) => world.client.schedule.getHandle(id);
const handleOf = (workflowId: string) => world.client.workflow.getHandle(workflowId);

beforeAll(async () => {
  world = await createWorld({ server: "dev" });
  admin = await adminOf(world);
  await startSystemWorkflows(world.client, world.taskQueue);
  await Promise.all([1, 2].map(() => createMissingSchedules(world.client, world.taskQueue)));
  // So that only the tests decide when a job runs.
  for (const id of Object.keys(schedules)) await schedule(id).pause("by an operator");
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

type Deal = Awaited<ReturnType<typeof openDeal>>;

const statusOf = async (workflowId: string) => (await handleOf(workflowId).describe()).status.name;
const payoutsOf = (deal: Deal) =>
  world.rows`SELECT 1 FROM ton_transactions WHERE deal_id = ${deal.id} AND kind = 'sent'`;

/** Runs the check until `isDone`, as the Schedule would, and gives all that it found. */
async function checkUntil(isDone: () => Promise<unknown>) {
  const found = [];
  await world.until(async () => {
    found.push(...(await runChecksOn(world, "workflows")).findings);
    return isDone();
  });
  return found;
}

async function isFollowed({ handle }: Deal) {
  const { runId, status } = await handle.describe();
  const rows = await world.rows`SELECT 1 FROM open_workflows WHERE run_id = ${runId}`;
  return status.name === "RUNNING" && rows.length === 1;
}

async function resetPoints({ handle }: Deal) {
  const { runId } = await handle.describe();
  const { events } = await handle.fetchHistory();
  const points = events.filter((event) => event.workflowTaskCompletedEventAttributes);
  return points.map(({ eventId }) => ({ workflowId: handle.workflowId, runId, eventId }));
}

const SIGNALS_AND_UPDATES = [1, 2];

function reset({ eventId, ...workflowExecution }, resetReapplyExcludeTypes = []) {
  return world.client.workflowService.resetWorkflowExecution({
    namespace: world.client.options.namespace,
    workflowExecution,
    workflowTaskFinishEventId: eventId,
    requestId: randomUUID(),
    reason: "a test",
    resetReapplyExcludeTypes,
  });
}

/** A released deal whose payout is signed and broadcast, and in no block yet. */
async function payingDeal() {
  const deal = await openDeal(world);
  await deal.fund();
  await deal.release();
  await world.until(
    async () => (await world.rows`SELECT 1 FROM ton_attempts WHERE transfer_id = ${`deal:${deal.id}:payout`}`)[0],
  );
  return deal;
}

async function expectPaidOnce(deal: Deal) {
  expect(await deal.finish()).toMatchObject({ status: "COMPLETED_RELEASED" });
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  expect(await payoutsOf(deal)).toHaveLength(1);
  await expectCoinsToMatch(world);
}

test("a worker's start updates the Schedules and leaves an operator's pause", async () => {
  // As 0.1.0 made it.
  await schedule("reconciliation").update((old) => ({ ...old, action: { ...old.action, args: [] } }));
  await schedule("sweep").update((old) => ({ ...old, spec: { intervals: [{ every: "1000d" }] } }));
  await Promise.all([1, 2].map(() => ensureSchedules(world.client, world.taskQueue)));
  await expect.poll(async () => (await schedule("sweep").describe()).spec.intervals).toEqual([]);
  await expect.poll(async () => (await schedule("reconciliation").describe()).action.args).toEqual(["incremental"]);

  const { info, state, action, policies } = await schedule("sweep").describe();
  expect(state).toMatchObject({ paused: true, note: "by an operator" });
  expect(info.nextActionTimes[0].toISOString()).toMatch(/T02:00:00.000Z$/);
  expect(info.nextActionTimes[1] - info.nextActionTimes[0]).toBe(86_400_000);
  expect([action.workflowExecutionTimeout, policies.overlap]).toEqual([12 * 3_600_000, "SKIP"]);
});

test("every Schedule's workflow runs to its end, and housekeeping deletes only old reports", async () => {
  const [old, recent] = [await admin.post("/reconciliation"), await admin.post("/reconciliation")];
  await world.rows`UPDATE reconciliation_reports SET finished_at = now() - interval '401 days' WHERE id = ${old.id}`;
  const runs = Object.keys(schedules).map(async (id) => {
    const lastRun = async () => (await schedule(id).describe()).info.recentActions.at(-1)?.action.workflow.workflowId;
    const before = await lastRun();
    await schedule(id).trigger();
    await world.until(async () => (await lastRun()) !== before);
    await handleOf(await lastRun()).result();
  });
  await Promise.all(runs);

  expect(await admin.get(`/reconciliation/${old.id}`)).toMatchObject({ code: "NOT_FOUND" });
  expect(await admin.get(`/reconciliation/${recent.id}`)).toEqual({ ...recent, ok: true, findings: [] });
  const { items, nextCursor } = await admin.get("/reconciliation?limit=1");
  expect(items).toMatchObject([{ ok: true, kind: "incremental" }]);
  expect((await admin.get(`/reconciliation?cursor=${nextCursor}`)).items[0].id).toBe(recent.id);
});

test.each([
  ["terminate", "TERMINATED"],
  ["cancel", "CANCELLED"],
])("after %s, a waiting deal and one with its payout in flight are started again", async (action, status) => {
  const waiting = await openDeal(world);
  const before = await waiting.fund();
  const paying = await payingDeal();
  const deals = [waiting, paying];
  for (const { handle } of deals) {
    await handle[action]();
    await world.until(async () => (await statusOf(handle.workflowId)) === status);
  }

  const found = await checkUntil(async () => (await isFollowed(waiting)) && isFollowed(paying));
  expect(found.map(({ subject, actual, pauses }) => [subject.id, actual, pauses]).toSorted()).toEqual(
    deals.map(({ handle }) => [handle.workflowId, status, false]).toSorted(),
  );
  expect(await waiting.view()).toEqual(before);
  await expectPaidOnce(paying);
});

test.each([
  ["with", []],
  ["without", SIGNALS_AND_UPDATES],
])("a reset to any point, %s later messages, pays once while the payout is in flight", async (_, excluded) => {
  const deal = await payingDeal();
  for (const point of await resetPoints(deal)) {
    await reset(point, excluded);
    expect(await checkUntil(() => isFollowed(deal))).toEqual([]);
    await deal.shows({ status: "SETTLING", waitingFor: "transfer" });
  }
  await expectPaidOnce(deal);
});

test("a reset of a finished deal pays nothing, and its run ends again", async () => {
  const deal = await payingDeal();
  await deal.finish();
  const points = await resetPoints(deal);
  for (const point of [points[0], points[2], points.at(-3), points.at(-1)]) {
    await reset(point, SIGNALS_AND_UPDATES);
    expect(await checkUntil(async () => (await statusOf(point.workflowId)) === "COMPLETED")).toEqual([]);
  }
  await expectPaidOnce(deal);
});

test("a reset carries out no command that was refused, although it would now be allowed", async () => {
  const deal = await openDeal(world);
  expect(await refusalOf(deal.command("markDelivered", "owner"))).toMatchObject({ code: "INVALID_STATE" });
  const funded = await deal.fund();
  for (const point of await resetPoints(deal)) {
    await reset(point);
    await checkUntil(() => isFollowed(deal));
    expect(await deal.shows({ status: "FUNDED" })).toEqual(funded);
  }
  expect(await world.rows`SELECT status FROM deals WHERE id = ${deal.id}`).toEqual([{ status: "FUNDED" }]);
});

test("the minutely check reads 10,000 open workflows, and the next carries on from there", async () => {
  const deal = await openDeal(world);
  await deal.handle.terminate();
  await world.until(async () => (await statusOf(deal.handle.workflowId)) === "TERMINATED");
  // They sort first, and their wake-ups keep them from being looked up.
  await world.rows`
    WITH added AS (INSERT INTO open_workflows SELECT 'aaa:' || n FROM generate_series(1, 10000) n RETURNING workflow_id)
    INSERT INTO wakeups (workflow_id, due_at) SELECT workflow_id, now() + interval '1 day' FROM added`;
  const { core } = world.services;
  const check = () => runChecks({ ...core, signal: core.stopping }, workflowChecks(world.services));
  try {
    expect(await check()).toMatchObject({ findings: [], checks: [{ figures: { open: "10000" } }] });
    expect((await world.rows`SELECT open_after FROM workflow_check_round`)[0].openAfter).toMatch(/^aaa:/);
    await expect.poll(async () => (await check()).findings).toMatchObject([{ subject: { id: `deal:${deal.id}` } }]);
  } finally {
    await world.rows`WITH woken AS (DELETE FROM wakeups WHERE workflow_id LIKE 'aaa:%')
      DELETE FROM open_workflows WHERE workflow_id LIKE 'aaa:%'`;
  }
  await world.until(() => isFollowed(deal));
});

test("reconciling while 50 deals are in flight finds nothing", async () => {
  let isOver = false;
  const reports = [];
  const reconciling = (async () => {
    for (; !isOver; await sleep(250)) reports.push(await admin.post("/reconciliation"));
  })();
  const stored =
    ({ id }, status: string) =>
    async () =>
      (await world.rows`SELECT 1 FROM deals WHERE id = ${id} AND status = ${status}`)[0];
  const waitFor = (read) => expect.poll(read, { interval: 500, timeout: 100_000 }).toBeTruthy();

  await world.chain.configure({ autoMine: true });
  const deals = Array.from({ length: 50 }, async (_, index) => {
    const deal = await openDeal(world);
    await deal.pay(index % 5 === 0 ? 11n * TON : deal.price);
    await waitFor(stored(deal, "FUNDED"));
    await (index % 2 === 0 ? deal.release() : deal.command("cancel", "owner"));
    await waitFor(stored(deal, index % 2 === 0 ? "COMPLETED_RELEASED" : "REFUNDED"));
  });
  await Promise.all(deals)
    .then(async () => expect(await admin.post("/sweep?waitSeconds=100")).toMatchObject({ pendingTransfers: 0 }))
    .finally(() => (isOver = true));
  await reconciling;
  await world.chain.configure({ autoMine: false });

  expect(reports.length).toBeGreaterThan(2);
  expect(reports.filter(({ ok }) => !ok)).toEqual([]);
  await expectCoinsToMatch(world);
}, 240_000);

function holdfastReconcile(flags: string[], overrides = {}): Promise<{ code: number; stdout: string }> {
  const { TON_MNEMONIC: _, ...env } = { ...world.env, ...overrides };
  return new Promise((resolve) => {
    execFile(process.execPath, ["src/cli/main.ts", "reconcile", ...flags], { env }, (error, stdout) =>
      resolve({ code: error?.code ?? 0, stdout }),
    );
  });
}

test("one `holdfast reconcile` brings back what a lost Temporal took, and exits with what it found", async () => {
  const deal = await openDeal(world);
  const before = await deal.fund();
  const { namespace } = world.client.options;
  const lost = [deal.handle.workflowId, ...Object.keys(systemWorkflows)];
  for (const workflowId of lost) await handleOf(workflowId).terminate();
  await schedule("housekeeping").delete();
  await world.until(async () => {
    const query = `WorkflowId = '${lost[0]}' AND ExecutionStatus = 'Running'`;
    return (await world.client.workflowService.listWorkflowExecutions({ namespace, query })).executions.length === 0;
  });

  const { code, stdout } = await holdfastReconcile(["--json"]);
  expect(code).toBe(1);
  expect(
    JSON.parse(stdout)
      .findings.map(({ subject }) => subject.id)
      .toSorted(),
  ).toEqual(lost.toSorted());
  await expect.poll(() => isFollowed(deal)).toBe(true);
  expect(await deal.view()).toEqual(before);
  expect((await schedule("housekeeping").describe()).state.paused).toBe(false);

  expect(await holdfastReconcile([])).toEqual({ code: 0, stdout: expect.stringContaining("deals: clean") });
  expect(await holdfastReconcile([], { TONCENTER_URL: `${world.sandboxUrl}/nothing-here` })).toEqual({
    code: 2,
    stdout: expect.stringContaining("chain: incomplete"),
  });
  expect(await holdfastReconcile([], { TON_NETWORK: "moon" })).toEqual({ code: 2, stdout: "" });
});
