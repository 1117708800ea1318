import { NativeConnection, Worker } from "@temporalio/worker";
import { createActivities } from "../../activities/index.ts";
import { assertSchemaIsCurrent } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import type { Logger } from "../log.ts";
import type { Environment } from "../settings/environment.ts";
import { connectTemporal } from "../temporal/connection.ts";
import { ensureSchedules } from "../temporal/schedules.ts";
import { registerSearchAttributes } from "../temporal/search-attributes.ts";
import { startStandingWorkflows } from "../temporal/standing.ts";
import { bundleWorkflows } from "./bundle.ts";
import { installRuntime } from "./runtime.ts";
import { createServices, readWorkerSettings } from "./services.ts";

export type RunningWorker = {
  /** Takes no new work, lets what is running finish, and closes every connection. */
  stop(): Promise<void>;
  /** Rejects if the worker dies. */
  stopped: Promise<void>;
};

export async function startWorker(env: Environment, log: Logger): Promise<RunningWorker> {
  const settings = readWorkerSettings(env);
  const { databaseUrl, poolSize } = settings.database;
  const { connectionOptions, namespace, taskQueue } = settings.temporal;
  installRuntime(log);
  await assertSchemaIsCurrent(databaseUrl);

  const closers: (() => Promise<void>)[] = [];
  const closeAll = async () => void (await Promise.allSettled(closers.map((close) => close())));
  try {
    const db = await openDatabase(settings.database);
    closers.push(() => db.end());
    const { client, close } = await connectTemporal(settings.temporal);
    closers.push(close);
    const connection = await NativeConnection.connect(connectionOptions);
    closers.push(() => connection.close());

    const stopping = new AbortController();
    const core = { db, databaseUrl, temporal: client, taskQueue, log, stopping: stopping.signal };
    const [services, workflowBundle] = await Promise.all([
      createServices(core, settings),
      bundleWorkflows(),
      registerSearchAttributes(client),
    ]);
    const worker = await Worker.create({
      connection,
      namespace,
      taskQueue,
      workflowBundle,
      activities: createActivities(services),
      // Each local activity holds a connection, so more of them would only queue for the pool.
      maxConcurrentLocalActivityExecutions: poolSize,
      // How long a dead worker can hold up the workflows that it had cached.
      stickyQueueScheduleToStartTimeout: "5s",
      maxHeartbeatThrottleInterval: "3s",
      shutdownGraceTime: "10s",
    });
    await Promise.all([startStandingWorkflows(client, taskQueue), ensureSchedules(client, taskQueue)]);

    const stopped = worker.run().finally(() => {
      stopping.abort();
      return closeAll();
    });
    return {
      stopped,
      async stop() {
        if (worker.getState() === "RUNNING") worker.shutdown();
        stopping.abort();
        await stopped;
      },
    };
  } catch (error) {
    await closeAll();
    throw error;
  }
}
