import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { createActivities } from "../../../activities/index.ts";
import { openDeal, TON } from "../../support/deals.ts";
import { type Arena, createArena, freshAmount } from "../../support/matchmaking.ts";

let arena: Arena;
beforeAll(async () => {
  arena = await createArena({ server: "dev" });
  await arena.client.workflow.start("wakeupRelay", { workflowId: "wakeup-relay", taskQueue: arena.taskQueue });
});
afterAll(() => arena.close());

const handleOf = (workflowId: string) => arena.client.workflow.getHandle(workflowId);
const statusOf = (workflowId: string) => handleOf(workflowId).query("status");
const polling = { interval: 500, timeout: 50_000 };
/** `expect.poll` loses track of concurrent tests. */
const soon = (read: () => Promise<unknown>) => ({
  toEqual: (wanted) => vi.waitFor(async () => expect(await read()).toEqual(wanted), polling),
  toMatchObject: (wanted) => vi.waitFor(async () => expect(await read()).toMatchObject(wanted), polling),
});

/** Commits a command of which Temporal keeps no trace, as when it dies before the update's workflow task ends. */
async function commitUnheard(activity: string, workflowId: string, name: string, argument: object = {}) {
  await soon(() => arena.rows`SELECT 1 FROM wakeups WHERE workflow_id = ${workflowId}`).toEqual([]);
  await vi.waitFor(() => statusOf(workflowId), polling);
  const { runId } = await handleOf(workflowId).describe();
  const step = { id: workflowId.split(":")[1], now: new Date().toISOString(), runId };
  const result = await createActivities(arena.services)[activity](step, { name, argument, updateId: randomUUID() });
  expect(result.refusal).toBeUndefined();
  return result.snapshot.view;
}

let ruled: Awaited<ReturnType<typeof openDeal>>;
let extended: typeof ruled;
let heard: typeof ruled;
beforeAll(async () => {
  [ruled, extended, heard] = [await openDeal(arena), await openDeal(arena), await openDeal(arena)];
  await ruled.fund();
});

test.concurrent("a ruling that its workflow never heard of pays the owner", async () => {
  await ruled.command("openDispute", "owner");
  const ruling = { actor: { role: "operator", id: "on-call" }, ownerShareBps: 10_000 };
  const view = await commitUnheard("commandDeal", `deal:${ruled.id}`, "resolveDispute", ruling);
  expect(view.status).toBe("SETTLING");
  await soon(ruled.view).toMatchObject({ status: "SETTLING" });
  expect(await ruled.finish()).toMatchObject({ status: "COMPLETED_RELEASED" });
  expect(await arena.chain.balance(ruled.payee)).toBe(9n * TON);
});

test.concurrent("a command that leaves the status as it was reaches the workflow too", async () => {
  const extension = { actor: { role: "operator", id: "on-call" }, seconds: 3600 };
  const view = await commitUnheard("commandDeal", `deal:${extended.id}`, "extendDeadline", extension);
  await soon(extended.view).toEqual(view);
});

test.concurrent("a session learns of its start", async () => {
  const workflowId = `match:${(await arena.newMatch()).sessionId}`;
  await commitUnheard("commandSession", workflowId, "start");
  await soon(() => statusOf(workflowId)).toMatchObject({ status: "in_progress" });
});

test.concurrent("a cancelled stake ends", async () => {
  const workflowId = `stake:${(await (await arena.newPlayer()).join(freshAmount())).queueId}`;
  await commitUnheard("commandStake", workflowId, "cancel");
  await soon(async () => (await handleOf(workflowId).describe()).status.name).toEqual("COMPLETED");
  expect(await handleOf(workflowId).result()).toMatchObject({ status: "cancelled" });
});

test.concurrent("a withdrawal learns of its resolution", async () => {
  const winner = await arena.newWinner();
  await winner.answers("pending");
  const workflowId = `withdrawal:${(await winner.withdraw(1000)).withdrawalId}`;
  await arena.requested(workflowId);
  await commitUnheard("commandWithdrawal", workflowId, "resolvePayment", { succeeded: false, reason: "a statement" });
  await soon(() => statusOf(workflowId)).toMatchObject({ status: "failed" });
});

test.concurrent("a command that was heard costs no further event, and an ended workflow no new run", async () => {
  const ended = await openDeal(arena);
  await ended.command("cancel", "owner");
  await ended.handle.result();
  await heard.command("extendDeadline", "owner", { seconds: 60 });
  const histories = () => Promise.all([heard, ended].map(({ handle }) => handle.fetchHistory()));
  const before = await histories();
  const owed = () => arena.rows`
    SELECT 1 FROM (SELECT workflow_id FROM unconfirmed_steps UNION ALL SELECT workflow_id FROM wakeups) owed
    WHERE workflow_id IN (${`deal:${heard.id}`}, ${`deal:${ended.id}`})`;
  await soon(owed).toEqual([]);
  expect(await histories()).toEqual(before);
});
