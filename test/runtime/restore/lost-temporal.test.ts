import { randomUUID } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { mnemonicNew } from "@ton/crypto";
import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { createLogger } from "../../../src/common/log.ts";
import { momoSandboxClient } from "../../../src/dev/momo/client.ts";
import { startSandbox } from "../../../src/dev/sandbox.ts";
import { NAMESPACE, stackVariables, TASK_QUEUE } from "../../../src/dev/stack/environment.ts";
import { Lifetime } from "../../../src/dev/stack/lifetime.ts";
import { findTemporalBinary } from "../../../src/dev/stack/servers/temporal-binaries.ts";
import { startTemporalServer } from "../../../src/dev/stack/servers/temporal-server.ts";
import { sandboxClient } from "../../../src/dev/ton/client.ts";
import { startHttpServer } from "../../../src/http/start.ts";
import { connectTemporal } from "../../../src/runtime/temporal/connection.ts";
import { schedules } from "../../../src/runtime/temporal/schedules.ts";
import { systemWorkflows } from "../../../src/runtime/temporal/system-workflows.ts";
import { reconcileHere } from "../../../src/worker/reconcile.ts";
import { startWorker } from "../../../src/worker/worker.ts";
import { createBackend } from "../../drill/backend.ts";
import { unfinished } from "../../drill/rest.ts";
import { createTestDatabase } from "../../support/database.ts";
import { temporaryFolder } from "../../support/stack.ts";

const TON = 1_000_000_000n;
const log = createLogger(process.env.LOG_LEVEL ?? "silent");

/** The production worker and server, on a Temporal whose store can be wiped under them. */
async function startService() {
  const lifetime = new Lifetime(new AbortController().signal);
  onTestFinished(() => lifetime.stop(console.error));
  const dataDir = temporaryFolder();
  lifetime.onStop(() => rmSync(dataDir, { recursive: true, force: true }));
  const { path: binary } = await findTemporalBinary("cli");
  let temporal = await startTemporalServer({ binary, dataDir });
  lifetime.onStop(() => temporal.stop());
  const [database, sandbox, mnemonic] = await Promise.all([createTestDatabase(), startSandbox(), mnemonicNew()]);
  lifetime.onStop(() => Promise.all([database.close(), sandbox.close()]));

  const secrets = { apiToken: randomUUID(), adminToken: randomUUID(), playLinkSecret: randomUUID() };
  const places = { database: database.url, temporal: temporal.address, temporalProfile: temporal.profileFile };
  const env = stackVariables({ ...secrets, ...places, sandbox: sandbox.url, mnemonic: mnemonic.join(" ") }, {});
  const server = await startHttpServer({ ...env, HTTP_HOST: "127.0.0.1", HTTP_PORT: "0" }, log);
  const worker = await startWorker({ ...env, MOMO_CALLBACK_URL: server.url }, log).finally(() =>
    lifetime.onStop(server.stop),
  );
  lifetime.onStop(worker.stop);
  const connection = await connectTemporal({ connectionOptions: { address: temporal.address }, namespace: NAMESPACE });
  lifetime.onStop(connection.close);

  return {
    db: database.db,
    client: connection.client,
    backend: createBackend({ apiUrls: [server.url], secrets }, lifetime.signal, []),
    chain: sandboxClient(sandbox.url),
    momo: momoSandboxClient(sandbox.url),
    reconcile: () => reconcileHere(env, log, lifetime.signal),
    async wipeTemporal() {
      process.kill(Number.parseInt(readFileSync(join(dataDir, "temporal.pid"), "utf8"), 10), "SIGKILL");
      await temporal.stop();
      rmSync(join(dataDir, "temporal"), { recursive: true });
      temporal = await startTemporalServer({ binary, dataDir, preferredPort: Number(places.temporal.split(":")[1]) });
    },
  };
}

test("after Temporal loses its store, one reconciliation restarts everything open, with its deadlines", {
  timeout: 300_000,
}, async () => {
  const { db, client, backend, chain, momo, reconcile, wipeTemporal } = await startService();
  const reaches = (path: string, status: string) => backend.waitFor(path, (view) => view.status === status);

  async function openDeal() {
    const dealId = randomUUID();
    const payoutAddress = await chain.addressOf(`owner-${dealId}`);
    const terms = { advertiserId: "ad", ownerId: "own", amountNano: String(10n * TON), payoutAddress };
    const { depositAddress } = await backend.post("/deals", { dealId, ...terms });
    const path = `/deals/${dealId}`;
    await chain.send({ from: dealId, to: depositAddress, amountNano: 10n * TON });
    return { ...(await reaches(path, "FUNDED")), path, payoutAddress };
  }
  async function openMatch(phones: string[], amount: number) {
    const [stake] = await Promise.all(phones.map((phone) => backend.post(`/player/${phone}/stake`, { amount })));
    const { sessionId } = await reaches(`/queue/${stake.queueId}`, "matched");
    return { sessionId, path: `/sessions/${sessionId}`, win: { outcome: "win", winnerId: stake.playerId } };
  }

  const [winner, payer] = ["256772000001", "256772000005"];
  await momo.setOutcome(payer, "pending");
  const [delivered, overdue, won, playing, paying] = await Promise.all([
    openDeal(),
    openDeal(),
    openMatch([winner, "256772000002"], 5000),
    openMatch(["256772000003", "256772000004"], 6000),
    backend.post(`/player/${payer}/stake`, { amount: 7000 }),
  ]);
  const queued = await backend.post("/player/256772000006/stake", { amount: 8000 });
  await backend.post(`${won.path}/result`, won.win);
  await backend.post(`${playing.path}/start`, {});
  await momo.setOutcome(winner, "pending");
  const { withdrawalId } = await backend.post(`/player/${winner}/withdraw`, { amount: 8500 });
  await reaches(`/queue/${queued.queueId}`, "queued");

  const open = [
    ...[delivered, overdue].map(({ dealId }) => `deal:${dealId}`),
    ...[paying, queued].map(({ queueId }) => `stake:${queueId}`),
    `match:${playing.sessionId}`,
    `withdrawal:${withdrawalId}`,
  ];
  const stored = sql.unsafe`SELECT workflow_id FROM open_workflows UNION ALL SELECT workflow_id FROM wakeups`;
  await expect.poll(async () => (await db.anyFirst(stored)).toSorted()).toEqual(open.toSorted());

  await wipeTemporal();
  await expect.poll(async () => (await client.workflow.count()).count).toBe(0);
  // These two deadlines pass while there is no workflow to notice.
  await db.query(sql.unsafe`UPDATE deals SET deadline = now() WHERE id = ${overdue.dealId}`);
  await db.query(sql.unsafe`UPDATE matchmaking_queue SET expires_at = now() WHERE id = ${queued.queueId}`);

  const { findings } = await reconcile();
  expect(findings.map(({ rule, subject }) => `${rule} ${subject.id}`).sort()).toEqual(
    [...open, ...Object.keys(systemWorkflows)].map((id) => `running ${id}`).sort(),
  );
  for (const id of Object.keys(schedules)) {
    expect((await client.schedule.getHandle(id).describe()).action.taskQueue).toBe(TASK_QUEUE);
  }

  await reaches(overdue.path, "REFUNDED");
  await reaches(`/queue/${queued.queueId}`, "expired");
  const timerEnd = async () => {
    const { events } = await client.workflow.getHandle(`deal:${delivered.dealId}`).fetchHistory();
    const { eventTime, timerStartedEventAttributes: timer } = events.find((event) => event.timerStartedEventAttributes);
    return Number(eventTime.seconds) + Number(timer.startToFireTimeout.seconds);
  };
  await expect.poll(timerEnd).toBeCloseTo(Date.parse(delivered.deadline) / 1000, -2);
  expect((await backend.call(delivered.path)).deadline).toBe(delivered.deadline);

  for (const name of ["markDelivered", "confirmDelivery"]) {
    await backend.post(`${delivered.path}/${name}`, { actor: { role: "system", id: "backend" } });
  }
  await backend.post(`${playing.path}/result`, playing.win);
  await Promise.all([winner, payer].map((phone) => momo.setOutcome(phone, "succeed")));
  await reaches(`/queue/${paying.queueId}`, "queued");
  await backend.post(`/queue/${paying.queueId}/cancel`, {});

  await expect.poll(() => unfinished(db, client)).toEqual([]);
  await expect.poll(() => chain.balance(delivered.payoutAddress)).toBe(9n * TON);
  expect(await momo.totals(winner)).toEqual({ collected: 6000n, disbursed: 8500n });
  expect(await momo.totals(payer)).toEqual({ collected: 8000n, disbursed: 0n });
  expect((await reconcile()).findings).toEqual([]);
  expect(await db.any(sql.unsafe`SELECT reason FROM payment_pauses`)).toEqual([]);
});
