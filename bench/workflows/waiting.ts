import assert from "node:assert/strict";
import { Client } from "@temporalio/client";
import { TestWorkflowEnvironment } from "@temporalio/testing";
import { Worker } from "@temporalio/worker";
import { mnemonicNew } from "@ton/crypto";
import { sql } from "slonik";
import { createActivities } from "../../activities/index.ts";
import { connect } from "../../src/client/index.ts";
import { createLogger } from "../../src/common/log.ts";
import { migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { startSandbox } from "../../src/dev/sandbox.ts";
import { TASK_QUEUE as taskQueue } from "../../src/dev/stack/environment.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { serviceBalance } from "../../src/ledger/service.ts";
import { tonAccounts } from "../../src/ledger/service-accounts.ts";
import { workflowIdOf } from "../../src/runtime/temporal/names.ts";
import { registerSearchAttributes } from "../../src/runtime/temporal/search-attributes.ts";
import { deliverWakeups } from "../../src/runtime/wakeups/relay.ts";
import { bundleWorkflows } from "../../src/worker/bundle.ts";
import { installRuntime } from "../../src/worker/runtime.ts";
import { createServices, readWorkerSettings } from "../../src/worker/services.ts";
import type { Figure } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { newDealInput, PRICE_NANO, until } from "./deals.ts";

const DAY_SECONDS = 86_400;
const DAYS = 30;
const REMINDERS = 4;
/** The timer that fired, a workflow task, the step's marker, and the next timer. */
const EVENTS_PER_REMINDER = 6;

/** A running activity stops time from skipping, so there is no system workflow: `pump` does their work. */
async function startSkippingWorker({ createDatabase, defer, progress }: Bench) {
  const log = createLogger("error");
  installRuntime(log);
  const databaseUrl = await createDatabase();
  await migrate(databaseUrl);
  const db = await openDatabase({ databaseUrl });
  defer(() => db.end());
  const sandbox = await startSandbox({ autoMine: false });
  defer(sandbox.close);
  const { path } = await findTemporalBinary("test-server", progress);
  const server = await TestWorkflowEnvironment.createTimeSkipping({
    server: { executable: { type: "existing-path", path } },
  });
  defer(() => server.teardown());
  const temporal = new Client({ connection: server.connection });
  await registerSearchAttributes(temporal);

  const core = { db, databaseUrl, temporal, taskQueue, log, stopping: new AbortController().signal };
  const ton = { TON_NETWORK: "testnet", TONCENTER_URL: sandbox.url, TONCENTER_REQUESTS_PER_SECOND: "1000" };
  const env = { ...ton, DATABASE_URL: databaseUrl, TON_MNEMONIC: (await mnemonicNew()).join(" ") };
  const services = await createServices(core, readWorkerSettings({ ...env, TEMPORAL_ADDRESS: server.address }));
  const code = { workflowBundle: await bundleWorkflows(), activities: createActivities(services) };
  const worker = await Worker.create({ connection: server.nativeConnection, taskQueue, ...code });
  const running = worker.run();
  defer(() => {
    worker.shutdown();
    return running;
  });

  const chain = sandboxClient(sandbox.url);
  async function pump(advanceSeconds = 0): Promise<void> {
    await chain.mine(1, advanceSeconds);
    await services.ton?.watcher.step();
    await services.ton?.watcher.checkNextWallets();
    await deliverWakeups(core);
  }
  await pump();
  return { db, temporal, server, chain, pump };
}

async function run(bench: Bench): Promise<Figure[]> {
  const { db, temporal, server, chain, pump } = await startSkippingWorker(bench);
  const { deals } = await connect({ temporal, taskQueue });
  async function openFunded(terms: object): Promise<string> {
    const { dealId, depositAddress } = await deals.open({ ...newDealInput(), ...terms });
    await chain.send({ from: "advertiser", to: depositAddress, amountNano: PRICE_NANO });
    await pump();
    await deals.waitUntil(dealId, ({ status }) => status === "FUNDED");
    return dealId;
  }
  const silent = await openFunded({ deadlines: { deliverySeconds: 2 * DAYS * DAY_SECONDS } });
  const reminding = await openFunded({ payoutAddress: undefined });
  const actor = { role: "system", id: "bench" } as const;
  await deals.markDelivered(reminding, { actor });
  await deals.confirmDelivery(reminding, { actor });

  async function eventsOf(dealId: string): Promise<number> {
    // A query is answered only after the workflow task in progress.
    const handle = temporal.workflow.getHandle(workflowIdOf("deal", dealId));
    await handle.query("status");
    return (await handle.fetchHistory()).events?.length ?? Number.NaN;
  }
  const before = { silent: await eventsOf(silent), reminding: await eventsOf(reminding) };
  for (let day = 0; day < DAYS; day++) {
    await pump(DAY_SECONDS);
    await server.sleep(DAY_SECONDS * 1000);
  }
  const reminders = sql.unsafe`SELECT 1 FROM notification_outbox WHERE type = 'deal.reminder'`;
  await until("the reminders", async () => (await db.any(reminders)).length === REMINDERS);
  assert.equal((await serviceBalance(db, tonAccounts.escrow(silent), "TON")).ledger, PRICE_NANO);

  return [
    {
      name: "Events added while a deal waits for delivery",
      value: (await eventsOf(silent)) - before.silent,
      target: { atMost: 0 },
    },
    {
      name: "Events added while it waits for an address",
      value: (await eventsOf(reminding)) - before.reminding,
      target: { atMost: REMINDERS * EVENTS_PER_REMINDER },
      detail: `${REMINDERS} reminders`,
    },
  ];
}

export const waiting: Part = { name: "waiting", summary: "the history of a deal that waits 30 days", run };
