import { randomUUID } from "node:crypto";
import { mnemonicNew } from "@ton/crypto";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { startHttpServer } from "../../src/http/start.ts";
import { rememberedWitness } from "../../src/runtime/restore/witness.ts";
import { connectTemporal, type TemporalConnection, temporalSettings } from "../../src/runtime/temporal/connection.ts";
import { schedules } from "../../src/runtime/temporal/schedules.ts";
import { systemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import { reconcileHere } from "../../src/worker/reconcile.ts";
import { startWorker } from "../../src/worker/worker.ts";
import { createTestDatabase } from "../support/database.ts";
import { TON } from "../support/deals.ts";
import { runHoldfast } from "../support/stack.ts";
import { type Servers, startServers } from "./servers.ts";

const log = createLogger(process.env.LOG_LEVEL ?? "silent");
const reconcile = (env) => reconcileHere(env, log, new AbortController().signal);
let servers: Servers;
let temporal: TemporalConnection;
let base: Record<string, string>, env: Record<string, string>;
let worker: Awaited<ReturnType<typeof startWorker>>, server: Awaited<ReturnType<typeof startHttpServer>>;
let deal: { dealId: string; depositAddress: string };

async function start(settings) {
  [worker, server] = await Promise.all([startWorker(settings, log), startHttpServer(settings, log)]);
}

async function call(path: string, body?: object) {
  const headers = { authorization: `Bearer ${base.API_TOKEN}` };
  const init = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
  return (await fetch(`${server.url}${path}`, init)).json();
}

beforeAll(async () => {
  servers = await startServers();
  const tokens = { API_TOKEN: randomUUID(), ADMIN_TOKEN: randomUUID() };
  base = { ...tokens, TEMPORAL_CONFIG_FILE: servers.temporal.profileFile, HTTP_HOST: "127.0.0.1", HTTP_PORT: "0" };
  env = {
    ...base,
    DATABASE_URL: servers.database.url,
    TON_NETWORK: "testnet",
    TON_MNEMONIC: (await mnemonicNew()).join(" "),
    TONCENTER_URL: servers.sandbox.url,
    TONCENTER_REQUESTS_PER_SECOND: "100",
  };
  temporal = await connectTemporal(temporalSettings(base));
  await start(env);
  deal = await call("/api/v1/deals", { dealId: randomUUID(), advertiserId: "a", ownerId: "o", amountNano: `${TON}` });
  await vi.waitUntil(() => rememberedWitness(temporal.client), { timeout: 60_000, interval: 200 });
});

afterAll(async () => {
  await Promise.all([server?.stop(), worker?.stop()]);
  await temporal.close();
  await servers.close();
});

const own = (query) => servers.database.db.any(query);

/** The state and queue of each system workflow and Schedule. */
async function fixtures() {
  const { workflow, schedule } = temporal.client;
  const runs = await Promise.all(Object.keys(systemWorkflows).map((id) => workflow.getHandle(id).describe()));
  const jobs = await Promise.all(Object.keys(schedules).map((id) => schedule.getHandle(id).describe()));
  return new Set([
    ...runs.map(({ status, taskQueue }) => `${status.name} on ${taskQueue}`),
    ...jobs.map(({ action }) => `scheduled on ${action.taskQueue}`),
  ]);
}
const allOn = (queue: string) => new Set([`RUNNING on ${queue}`, `scheduled on ${queue}`]);

async function expectRefused(settings, message: RegExp) {
  for (const begin of [startWorker, startHttpServer, reconcile]) {
    const outcome = await begin(settings, log).then(
      async (started) => (await started.stop?.()) ?? `${begin.name} was let in`,
      (error) => error.message,
    );
    expect(outcome).toMatch(message);
  }
}

async function anotherDatabase() {
  const database = await createTestDatabase();
  onTestFinished(() => database.close());
  return { db: database.db, env: { ...base, DATABASE_URL: database.url } };
}

/** Leaves both sides as 0.1.0 did. */
async function forgetOwner() {
  const record = temporal.client.schedule.getHandle("holdfast-owner");
  await record.delete();
  await expect.poll(() => record.describe().catch(({ name }) => name)).toBe("ScheduleNotFoundError");
  await own(sql.unsafe`UPDATE deployment SET id = NULL, task_queue = NULL`);
}

const strangers = /TEMPORAL_NAMESPACE: "default" belongs to another deployment/;
const queueChange = /TEMPORAL_TASK_QUEUE: is "new", but .* "holdfast"/;

test("a process of another database is refused, on any queue, and changes nothing", async () => {
  const other = await anotherDatabase();
  const named = new RegExp(`${strangers.source}, with the database ${new URL(env.DATABASE_URL).pathname.slice(1)}`);
  for (const queue of ["other", "holdfast"]) await expectRefused({ ...other.env, TEMPORAL_TASK_QUEUE: queue }, named);
  const forced = runHoldfast(["claim", "--force"], { env: other.env });
  expect([await forced.exited, forced.output()]).toEqual([1, expect.stringContaining("another database is running")]);
  expect(await fixtures()).toEqual(allOn("holdfast"));
  expect(await other.db.any(sql.unsafe`SELECT reason FROM payment_pauses`)).toEqual([]);
});

test("a copy of the database is refused while the original's worker runs", async () => {
  const copy = await anotherDatabase();
  const [{ id }] = await own(sql.unsafe`SELECT id FROM deployment`);
  await copy.db.query(sql.unsafe`UPDATE deployment SET id = ${id}, task_queue = 'holdfast'`);
  await copy.db.query(sql.unsafe`UPDATE restore_mark SET marked_at = now() - interval '1 day'`);
  await expect(startWorker(copy.env, log)).rejects.toThrow("running on another copy of this database");
});

test("a changed task queue is refused", async () => {
  await expectRefused({ ...env, TEMPORAL_TASK_QUEUE: "new" }, queueChange);
  expect(await fixtures()).toEqual(allOn("holdfast"));
});

test("where no owner was recorded, strangers and a changed queue are still refused, and the owner is let in", async () => {
  await forgetOwner();
  const other = await anotherDatabase();
  for (const queue of ["other", "holdfast"])
    await expectRefused({ ...other.env, TEMPORAL_TASK_QUEUE: queue }, strangers);

  // It has been at work in another namespace: long ago, lately, and with something open.
  await other.db.query(sql.unsafe`UPDATE restore_mark SET marked_at = now() - interval '1 day'`);
  await expect(reconcile(other.env)).rejects.toThrow("a worker is running there on another database");
  await other.db.query(sql.unsafe`UPDATE restore_mark SET marked_at = now() + interval '1 minute'`);
  await expect(reconcile(other.env)).rejects.toThrow("this database has none of its workflows");
  await other.db.query(sql.unsafe`INSERT INTO open_workflows VALUES ('of-its-own', ${randomUUID()})`);
  await expect(reconcile(other.env)).rejects.toThrow("none of this database's open workflows");

  await expectRefused({ ...env, TEMPORAL_TASK_QUEUE: "new" }, queueChange);
  expect(await fixtures()).toEqual(allOn("holdfast"));
  expect((await reconcile(env)).findings).toEqual([]);
  await expect(reconcile(other.env)).rejects.toThrow("with the database");
});

test("after a claim the work moves to the new queue, where a deal paid meanwhile is funded", async () => {
  await worker.stop();
  await sandboxClient(servers.sandbox.url).send({ from: "a", to: deal.depositAddress, amountNano: TON });
  env = { ...env, TEMPORAL_TASK_QUEUE: "new" };
  const claim = runHoldfast(["claim"], { env });
  expect(await claim.exited, claim.output()).toBe(0);
  expect(await call("/readyz")).toMatchObject({ status: 503, detail: expect.stringContaining("TEMPORAL_TASK_QUEUE") });
  await server.stop();

  await start(env);
  await expect.poll(async () => (await call(`/api/v1/deals/${deal.dealId}`)).status).toBe("FUNDED");
  expect(await fixtures()).toEqual(allOn("new"));
  expect(await call("/readyz")).toEqual({ ok: true });
});

test("an open deal that a backend starts on the old queue is moved", async () => {
  const { workflow } = temporal.client;
  const workflowId = `deal:${deal.dealId}`;
  const args = [{ resume: true }];
  const options = { workflowId, args, taskQueue: "holdfast", workflowIdConflictPolicy: "TERMINATE_EXISTING" };
  const { firstExecutionRunId } = await workflow.start("deal", options);
  // The check that runs every minute may find it first.
  const alerts = sql.unsafe`SELECT 1 FROM notification_outbox WHERE data->>'rule' = 'task-queue'`;
  await expect.poll(() => reconcile(env).then(() => own(alerts))).toHaveLength(1);
  expect((await workflow.getHandle(workflowId, firstExecutionRunId).describe()).status.name).toBe("TERMINATED");
  await expect.poll(() => workflow.getHandle(workflowId).describe()).toMatchObject({ taskQueue: "new" });
});

test("a backup from before any owner was recorded is let in, and noticed as a backup", async () => {
  await expect.poll(() => rememberedWitness(temporal.client)).not.toBeNull();
  await worker.stop();
  const restores = [() => own(sql.unsafe`UPDATE deployment SET id = NULL, task_queue = NULL`), forgetOwner];
  for (const restore of restores) {
    await restore();
    await own(sql.unsafe`UPDATE restore_mark SET marked_at = now() - interval '1 hour'`);
    await own(sql.unsafe`DELETE FROM payment_pauses`);
    await reconcile(env);
    expect(await own(sql.unsafe`SELECT reason FROM payment_pauses`)).toEqual([
      { reason: expect.stringContaining("older backup") },
    ]);
  }
});

test("with force, a new database takes the namespace of one that is gone", async () => {
  const other = await anotherDatabase();
  const settings = { ...other.env, TEMPORAL_TASK_QUEUE: "new" };
  expect(await runHoldfast(["claim"], { env: settings }).exited).toBe(1);
  expect(await runHoldfast(["claim", "--force"], { env: settings }).exited).toBe(0);
  await (await startHttpServer(settings, log)).stop();
  await expect(startHttpServer(env, log)).rejects.toThrow(strangers);
});
