import { NativeConnection, Worker } from "@temporalio/worker";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { momoVariables } from "../../src/dev/momo/variables.ts";
import { openLedger } from "../../src/ledger/index.ts";
import { rememberedWitness } from "../../src/runtime/restore/witness.ts";
import { connectTemporal, type TemporalConnection, temporalSettings } from "../../src/runtime/temporal/connection.ts";
import { bundleWorkflows } from "../../src/worker/bundle.ts";
import { type RunningWorker, startWorker } from "../../src/worker/worker.ts";
import { type Servers, startServers } from "./servers.ts";

let servers: Servers;
let temporal: TemporalConnection;
let worker: RunningWorker;
let env: Record<string, string>;

beforeAll(async () => {
  servers = await startServers();
  const { database, sandbox } = servers;
  env = {
    DATABASE_URL: database.url,
    TEMPORAL_CONFIG_FILE: servers.temporal.profileFile,
    ...momoVariables(sandbox.url),
  };
  temporal = await connectTemporal(temporalSettings(env));
  worker = await startWorker(env, createLogger(process.env.LOG_LEVEL ?? "silent"));
});

afterAll(async () => {
  await worker.stop();
  await temporal.close();
  await servers.close();
});

const run = (query) => servers.database.db.any(query);
const describe = (workflowId: string) => temporal.client.workflow.getHandle(workflowId).describe();
const relayAttempt = async () =>
  (await run(sql.unsafe`SELECT holder FROM leases WHERE name = 'loop:wakeup-relay'`))[0]?.holder.attempt;
const runsOf = async (scheduleId: string) =>
  (await temporal.client.schedule.getHandle(scheduleId).describe()).info.numActionsTaken;

test("a loop whose lease has lapsed is tried again long before its heartbeat times out", async () => {
  await expect.poll(relayAttempt).toBeDefined();
  const attempt = await relayAttempt();
  // A copy that nobody renews stands for the lease of a worker that has died.
  await run(
    sql.unsafe`INSERT INTO leases SELECT 'loop:dead', holder, now() FROM leases WHERE name = 'loop:wakeup-relay'`,
  );
  await expect.poll(relayAttempt, { timeout: 25_000 }).toBeGreaterThan(attempt);
});

test("within a minute a terminated system workflow is started again, and new transfers are sealed", async () => {
  const ledger = await openLedger({ databaseUrl: servers.database.url });
  for (const id of ["a", "b"]) await ledger.createAccount({ id, policy: "UncappedOverdraft" });
  const entries = [
    { account: "a", asset: "TON", debit: 1n },
    { account: "b", asset: "TON", credit: 1n },
  ];
  await ledger.transfer({ key: "k", type: "TEST", entries });
  await ledger.close();
  await temporal.client.workflow.getHandle("notice-relay").terminate();
  const endMinute = () => run(sql.unsafe`UPDATE leases SET expires_at = now() WHERE NOT starts_with(name, 'loop:')`);

  await expect.poll(() => endMinute().then(async () => (await describe("notice-relay")).status.name)).toBe("RUNNING");
  await expect.poll(() => endMinute().then(() => run(sql.unsafe`SELECT 1 FROM ledger_seals`))).toHaveLength(1);
  expect(await runsOf("seal")).toBeGreaterThan(0);
});

test("the restore witness outlasts a stopped worker, and no activity fails for that", async () => {
  await expect.poll(() => rememberedWitness(temporal.client)).not.toBeNull();
  await worker.stop();
  const [{ markedAt }] = await run(sql.unsafe`SELECT marked_at FROM restore_mark`);
  expect(await rememberedWitness(temporal.client)).toBe(markedAt.toISOString());
  expect((await describe("restore-watch")).raw.pendingActivities.filter(({ lastFailure }) => lastFailure)).toEqual([]);
});

test("a loop that a worker was given as it died is tried again long before its heartbeat times out", async () => {
  const { client } = temporal;
  const connection = await NativeConnection.connect({ address: servers.temporal.address });
  const options = { connection, taskQueue: "holdfast", workflowBundle: await bundleWorkflows() };
  const withoutActivities = await Worker.create({ ...options, enableNonLocalActivities: false });
  const takeAndDie = () =>
    client
      .withDeadline(Date.now() + 5000, () =>
        client.workflowService.pollActivityTaskQueue({ namespace: "default", taskQueue: { name: "holdfast" } }),
      )
      .catch(() => {});
  const isStarted = async () => (await describe("wakeup-relay")).raw.pendingActivities[0]?.state === 2;
  await withoutActivities.runUntil(async () => {
    while (!(await isStarted())) await takeAndDie();
  });
  await connection.close();

  worker = await startWorker(env, createLogger("silent"));
  await expect.poll(relayAttempt).toBeDefined();
  const [{ lastFailure }] = (await describe("wakeup-relay")).raw.pendingActivities;
  expect(lastFailure.message).toBe("No worker has taken it up");
});
