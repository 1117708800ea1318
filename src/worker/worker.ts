import { setFlagsFromString } from "node:v8";
import { Client } from "@temporalio/client";
import { NativeConnection, Worker } from "@temporalio/worker";
import { createActivities } from "../../activities/index.ts";
import type { Logger } from "../common/log.ts";
import { assertSchemaIsCurrent } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import { claimNamespace } from "../runtime/ownership/claim.ts";
import { moveWorkHere } from "../runtime/ownership/other-queues.ts";
import { connectTemporal } from "../runtime/temporal/connection.ts";
import { ensureSchedules } from "../runtime/temporal/schedules.ts";
import { registerSearchAttributes } from "../runtime/temporal/search-attributes.ts";
import { endChainWatcher, startSystemWorkflows } from "../runtime/temporal/system-workflows.ts";
import type { Environment } from "../settings/environment.ts";
import { bundleWorkflows, withPayloadLimit } from "./bundle.ts";
import { serveWorkerHealth } from "./health.ts";
import { assertNoBusinessIsStranded } from "./open-business.ts";
import { createReadinessCheck } from "./readiness.ts";
import { retryAtStart } from "./retry-at-start.ts";
import { installRuntime } from "./runtime.ts";
import { checkWorkerSettings, createServices } from "./services.ts";
import { logSteps } from "./step-log.ts";
import { supervise } from "./supervisor.ts";

export type RunningWorker = {
  /** Takes no new work, lets what is running finish, and closes every connection. */
  stop(): Promise<void>;
  /** Rejects if the worker dies. */
  stopped: Promise<void>;
};

export async function startWorker(env: Environment, log: Logger): Promise<RunningWorker> {
  const settings = await checkWorkerSettings(env);
  const usesTon = settings.ton !== null;
  const { databaseUrl, poolSize } = settings.database;
  const { connectionOptions, namespace, taskQueue } = settings.temporal;
  installRuntime(log, settings.metricsAddress);
  // On a large machine V8 lets a heap grow to four times what is live before it collects. This makes it twice.
  setFlagsFromString("--heap-growing-percent=100");
  await assertSchemaIsCurrent(settings.database);

  const closers: (() => Promise<void>)[] = [];
  const closeAll = async () => void (await Promise.allSettled(closers.map((close) => close())));
  try {
    const db = await openDatabase(settings.database);
    closers.push(() => db.end());
    for (const warning of db.warnings) log.warn(warning);
    await assertNoBusinessIsStranded(db, { ton: usesTon, momo: settings.momo });
    const { client, close } = await connectTemporal(settings.temporal);
    closers.push(close);
    const connection = await NativeConnection.connect(connectionOptions);
    closers.push(() => connection.close());

    const stopping = new AbortController();
    const core = { db, databaseUrl, temporal: client, taskQueue, log, stopping: stopping.signal };
    // Not beside the calls below: in a checkout it can hold the event loop for longer than their deadlines.
    const bundle = await bundleWorkflows();
    await retryAtStart(log, () => claimNamespace(core));
    const workflowBundle = await retryAtStart(log, () => withPayloadLimit(bundle, client));
    const services = await retryAtStart(log, () => createServices(core, settings));
    await retryAtStart(log, async () => {
      await registerSearchAttributes(client);
      // First, so that no Schedule starts another run on a queue that is being left.
      await ensureSchedules(client, taskQueue, usesTon);
      const moved = await moveWorkHere(core, stopping.signal);
      if (moved.length > 0) log.warn({ count: moved.length, taskQueue }, "moved workflows from another task queue");
      await Promise.all([startSystemWorkflows(client, taskQueue, usesTon), usesTon || endChainWatcher(client)]);
    });

    let isRunning = () => false;
    if (settings.health) {
      // Over the connection on which the worker polls.
      const findTrouble = createReadinessCheck({ db, taskQueue, temporal: new Client({ connection, namespace }) });
      const check = async () => (isRunning() ? findTrouble() : "The worker is starting or stopping.");
      closers.push(await serveWorkerHealth(settings.health, check));
    }
    const worker = await Worker.create({
      connection,
      namespace,
      taskQueue,
      workflowBundle,
      activities: createActivities(services),
      interceptors: { activity: [logSteps(log)] },
      // Each local activity holds a connection, so more of them would only queue for the pool.
      maxConcurrentLocalActivityExecutions: poolSize,
      // The SDK's default grows with the machine's memory. A workflow that is not cached replays its short history.
      maxCachedWorkflows: 500,
      // How long a dead worker can hold up the workflows that it had cached.
      stickyQueueScheduleToStartTimeout: "5s",
      maxHeartbeatThrottleInterval: "3s",
      shutdownGraceTime: "10s",
    });
    isRunning = () => worker.getState() === "RUNNING";

    const supervising = supervise(services);
    const stopped = worker.run().finally(async () => {
      stopping.abort();
      await supervising;
      return closeAll();
    });
    return {
      stopped,
      async stop() {
        if (isRunning()) worker.shutdown();
        stopping.abort();
        await stopped;
      },
    };
  } catch (error) {
    await closeAll();
    throw error;
  }
}
