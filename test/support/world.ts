import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "@temporalio/client";
import { Worker } from "@temporalio/worker";
import { mnemonicNew } from "@ton/crypto";
import { sql } from "slonik";
import { createActivities } from "../../activities/index.ts";
import { withStepNames } from "../../activities/step-names.ts";
import { createLogger } from "../../src/common/log.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { momoSandboxClient } from "../../src/dev/momo/client.ts";
import { momoVariables } from "../../src/dev/momo/variables.ts";
import { startSandbox } from "../../src/dev/sandbox.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { serviceBalance } from "../../src/ledger/service.ts";
import { createPaymentWatcher } from "../../src/matchmaking/index.ts";
import { registerSearchAttributes } from "../../src/runtime/temporal/search-attributes.ts";
import { deliverWakeups } from "../../src/runtime/wakeups/relay.ts";
import { bundleWorkflows, withPayloadLimit } from "../../src/worker/bundle.ts";
import { installRuntime } from "../../src/worker/runtime.ts";
import { createServices, readWorkerSettings } from "../../src/worker/services.ts";
import { createTestDatabase } from "./database.ts";
import { startTemporal } from "./temporal.ts";

const taskQueue = "holdfast";
const log = createLogger(process.env.LOG_LEVEL ?? "silent");
let bundle: ReturnType<typeof bundleWorkflows> | undefined;

export type WorldOptions = {
  /** Settings beside the defaults. */
  env?: Record<string, string>;
  /** The time-skipping server has no Schedules, reset or listing, and the dev server cannot skip. */
  server?: "timeSkipping" | "dev";
  /** `key=value` settings of the dev server. */
  dynamicConfig?: string[];
  /** Where the dev server keeps its store, instead of in memory. */
  temporalFile?: string;
  /** The migrated database to copy, outside a Vitest run. */
  templateUrl?: string;
  /** Gives the URL of a proxy in front of the simulators, for Holdfast to call instead. */
  through?: (sandboxUrl: string) => string;
  /** The same for Postgres. There is then one connection, so that every statement is soon a parsed one. */
  throughDatabase?: (databaseUrl: string) => Promise<string>;
  /** Stands between Temporal and each activity, to make it fail or repeat. */
  around?: (name: string, run: () => Promise<unknown>, args: unknown[]) => Promise<unknown>;
};

/**
 * The real workflows and activities on real Postgres and Temporal, with a chain that mines only when told to.
 * No system workflow runs, since a running activity stops time from skipping: `pump` does their work.
 */
export async function createWorld({
  env = {},
  server = "timeSkipping",
  dynamicConfig = [],
  temporalFile,
  templateUrl,
  through = (sandboxUrl) => sandboxUrl,
  throughDatabase,
  around,
}: WorldOptions = {}) {
  installRuntime(log);
  bundle ??= bundleWorkflows();
  const [database, sandbox, temporal, workflowBundle, mnemonic] = await Promise.all([
    createTestDatabase({ templateUrl }),
    startSandbox({ autoMine: false }),
    startTemporal(server, dynamicConfig, temporalFile),
    bundle,
    mnemonicNew(),
  ]);
  const db = throughDatabase
    ? await openDatabase({ databaseUrl: await throughDatabase(database.url), poolSize: 1 })
    : database.db;
  // Unlike the environment's own client, this one does not skip time while it awaits a result.
  const client = new Client({ connection: temporal.connection });
  await registerSearchAttributes(client);

  const variables = {
    DATABASE_URL: database.url,
    TEMPORAL_ADDRESS: temporal.address,
    TON_NETWORK: "testnet",
    TON_MNEMONIC: mnemonic.join(" "),
    TONCENTER_URL: through(sandbox.url),
    TONCENTER_REQUESTS_PER_SECOND: "100000",
    TON_SHARD_LAG_SECONDS: "0",
    ...momoVariables(through(sandbox.url)),
    ...env,
  };
  const stopping = new AbortController();
  const core = { db, databaseUrl: database.url, temporal: client, taskQueue, log, stopping: stopping.signal };
  const services = await createServices(core, readWorkerSettings(variables));
  let activities = createActivities(services);
  const wrapped = Object.fromEntries(
    Object.keys(activities).map((name) => [
      name,
      (...args) => (around ? around(name, () => activities[name](...args), args) : activities[name](...args)),
    ]),
  );
  const worker = await Worker.create({
    connection: temporal.nativeConnection,
    taskQueue,
    workflowBundle: await withPayloadLimit(workflowBundle, client),
    // Named again, so that `around` sees each step as the `advance…` or `command…` that it runs.
    activities: withStepNames(wrapped),
    shutdownGraceTime: "1s",
  });
  const running = worker.run();
  const chain = sandboxClient(sandbox.url);

  /** Lets the watchers catch up, and sends the wake-ups. */
  async function pump() {
    while ((await services.ton.watcher.step()).behind);
    await Promise.all(await createPaymentWatcher(services.matchmaking)());
    while ((await deliverWakeups(core)) > 0);
  }

  async function mine(count = 1) {
    await chain.mine(count);
    await pump();
  }

  /** Gives what `read` gives once that is truthy. `between` runs after each miss. */
  async function poll<T>(read: () => Promise<T>, between: () => Promise<unknown>): Promise<NonNullable<T>> {
    for (const endsAt = Date.now() + 60_000; Date.now() < endsAt; await sleep(20)) {
      const value = await read();
      if (value) return value;
      await between();
    }
    throw new Error(`Gave up waiting for ${read}`);
  }

  await pump();
  return {
    db,
    client,
    chain,
    momo: momoSandboxClient(sandbox.url),
    services,
    temporal,
    taskQueue,
    env: variables,
    sandboxUrl: sandbox.url,
    /** Does what a worker's restart with these settings would. */
    async restartWith(changes: Record<string, string>) {
      Object.assign(services, await createServices(core, readWorkerSettings({ ...variables, ...changes })));
      activities = createActivities(services);
    },
    pump,
    mine,
    /** Waits while no block is made. */
    until: <T>(read: () => Promise<T>) => poll(read, () => deliverWakeups(core)),
    /** Waits while blocks are made and read. */
    mineUntil: <T>(read: () => Promise<T>) => poll(read, mine),
    /** Moves the chain's clock, lets the watcher see that, and then moves Temporal's. */
    async skip(seconds: number) {
      await chain.mine(1, seconds);
      await pump();
      await temporal.sleep(seconds * 1000);
    },
    balance: async (account: string, asset = "TON") => (await serviceBalance(db, account, asset)).ledger,
    rows: (strings: TemplateStringsArray, ...values) => db.any(sql.unsafe(strings, ...values)),
    async close() {
      stopping.abort();
      worker.shutdown();
      await running;
      if (throughDatabase) await db.end();
      await Promise.all([temporal.teardown(), sandbox.close(), database.close()]);
    },
  };
}

export type World = Awaited<ReturnType<typeof createWorld>>;
