import { randomUUID } from "node:crypto";
import { mnemonicNew } from "@ton/crypto";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { airtelVariables } from "../../src/dev/airtel/account.ts";
import { momoVariables } from "../../src/dev/momo/variables.ts";
import { startHttpServer } from "../../src/http/start.ts";
import { connectTemporal, type TemporalConnection, temporalSettings } from "../../src/runtime/temporal/connection.ts";
import { reconcileHere } from "../../src/worker/reconcile.ts";
import { startWorker } from "../../src/worker/worker.ts";
import { runHoldfast } from "../support/stack.ts";
import { type Servers, startServers } from "./servers.ts";

const log = createLogger(process.env.LOG_LEVEL ?? "silent");
let servers: Servers;
let temporal: TemporalConnection;
let base: object, ton: object, momo: object;

beforeAll(async () => {
  servers = await startServers();
  const { database, sandbox } = servers;
  const tokens = { API_TOKEN: randomUUID(), ADMIN_TOKEN: randomUUID() };
  base = { ...tokens, DATABASE_URL: database.url, TEMPORAL_CONFIG_FILE: servers.temporal.profileFile, HTTP_PORT: "0" };
  ton = { TON_NETWORK: "testnet", TON_MNEMONIC: (await mnemonicNew()).join(" "), TONCENTER_URL: sandbox.url };
  momo = momoVariables(sandbox.url);
  temporal = await connectTemporal(temporalSettings(base));
});

afterAll(async () => {
  await temporal.close();
  await servers.close();
});

async function running(env, use) {
  const [server, worker] = await Promise.all([startHttpServer(env, log), startWorker(env, log)]);
  const headers = { authorization: `Bearer ${env.API_TOKEN}`, "x-admin-token": env.ADMIN_TOKEN };
  const post = async (path, body = {}) => {
    const init = {
      method: "POST",
      headers: { ...headers, "idempotency-key": randomUUID() },
      body: JSON.stringify(body),
    };
    return (await fetch(`${server.url}${path}`, init)).json();
  };
  try {
    await use(post);
  } finally {
    await Promise.all([server.stop(), worker.stop()]);
  }
}

const terms = () => ({ dealId: randomUUID(), advertiserId: "a", ownerId: "o", amountNano: "1000000000" });
const watcherAndSweep = async () => [
  (await temporal.client.workflow.getHandle("chain-watcher").describe()).status.name,
  await temporal.client.schedule
    .getHandle("sweep")
    .describe()
    .then(
      () => "scheduled",
      ({ name }) => name,
    ),
];

test("each rail runs without the other, and neither can be left out while it has business", async () => {
  await running({ ...base, ...ton }, async (post) => {
    expect(await post("/api/v1/player/0772123456/stake", { amount: 5000 })).toMatchObject({ code: "INVALID_INPUT" });
    expect(await watcherAndSweep()).toEqual(["RUNNING", "scheduled"]);
  });

  await running({ ...base, ...momo }, async (post) => {
    const refusal = { code: "INVALID_STATE", detail: expect.stringContaining("runs without TON") };
    expect(await post("/api/v1/deals", terms())).toMatchObject(refusal);
    expect(await post("/admin/sweep")).toMatchObject(refusal);
    await post("/api/v1/player/0772123456/stake", { amount: 5000 });
    await expect
      .poll(() => servers.database.db.anyFirst(sql.unsafe`SELECT status FROM matchmaking_queue`))
      .toEqual(["queued"]);
    expect(await post("/admin/reconciliation")).toMatchObject({ ok: true });
    expect(await watcherAndSweep()).toEqual(["TERMINATED", "ScheduleNotFoundError"]);
  });
  await expect(startWorker({ ...base, ...ton }, log)).rejects.toThrow(
    /MOMO_URL .* are required, since stake:.* is open/,
  );

  await running({ ...base, ...ton, ...momo }, async (post) => {
    expect(await post("/api/v1/deals", terms())).toMatchObject({ status: "AWAITING_PAYMENT" });
    expect(await watcherAndSweep()).toEqual(["RUNNING", "scheduled"]);
  });
  for (const start of [startWorker, startHttpServer, reconcileHere]) {
    await expect(start({ ...base, ...momo }, log)).rejects.toThrow(
      /TON_NETWORK .* are required, since deal:.* is open/,
    );
  }

  const { db } = servers.database;
  await db.query(sql.unsafe`UPDATE momo_payments SET status = 'pending'`);
  await expect(startWorker({ ...base, ...ton, ...airtelVariables(servers.sandbox.url) }, log)).rejects.toThrow(
    /MOMO_URL and the credentials of mtn: are required, since the payment .* is pending there/,
  );

  await db.query(sql.unsafe`DELETE FROM open_workflows`);
  await expect(startWorker(base, log)).rejects.toThrow(/since PLAYER_FEE_EXEMPT:.* holds a customer's money/);
});

const common = { LOG_LEVEL: "loud", DATABASE_URL: "postgresql://db/holdfast?sslmode=prefer" };
const withTemporal = { ...common, TEMPORAL_ADDRESS: "https://temporal:7233" };

test.each([
  ["migrate", common, []],
  ["seal", common, []],
  ["reconcile", { ...withTemporal, TON_NETWORK: "devnet" }, []],
  [
    "worker",
    { ...withTemporal, TON_MNEMONIC: "abandon ".repeat(24), COMMISSION_BPS: "10%", WORKER_HEALTH_PORT: "x" },
    ["TON_NETWORK"],
  ],
  [
    "serve",
    {
      ...withTemporal,
      TRUST_PROXY: "true",
      MIN_STAKE: "1.5",
      PLAY_LINK_SECRET: "short",
      HTTP_TLS_CERT_PATH: "none.pem",
    },
    ["API_TOKEN", "ADMIN_TOKEN"],
  ],
])("%s names every bad setting at once", async (command, env, missing) => {
  const run = runHoldfast([command], { env });
  expect(await run.exited).toBeGreaterThan(0);
  const named = [...run.output().matchAll(/^ {2}(\w+):/gm)].map(([, name]) => name);
  expect(named.sort(), run.output()).toEqual([...Object.keys(env), ...missing].sort());
  expect(run.output()).not.toContain("abandon");
});
