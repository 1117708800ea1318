import { setTimeout as sleep } from "node:timers/promises";
import { Client, Connection, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from "@temporalio/client";
import { type ClientConnectConfig, loadClientConnectConfig } from "@temporalio/envconfig";
import { type Environment, presentValues, readSecret } from "../settings/environment.ts";

export type TemporalSettings = {
  /** Fits both the client's `Connection` and the worker's `NativeConnection`. */
  connectionOptions: ClientConnectConfig["connectionOptions"] & { address: string };
  namespace: string;
  taskQueue: string;
};

function loadStandardSettings(env: Environment): ClientConnectConfig {
  const overrideEnvVars = presentValues({ ...env, TEMPORAL_API_KEY: readSecret(env, "TEMPORAL_API_KEY") });
  try {
    return loadClientConnectConfig({ overrideEnvVars });
  } catch (error) {
    // Further lines would quote the profile file, which may hold a key.
    throw new Error(`Temporal's settings: ${(error as Error).message.split("\n")[0]}`);
  }
}

export function taskQueueOf(env: Environment): string {
  return env.TEMPORAL_TASK_QUEUE || "holdfast";
}

/** From Temporal's standard variables and profile file, and TEMPORAL_TASK_QUEUE. Also a group for `readSettings`. */
export function temporalSettings(env: Environment): TemporalSettings {
  const { connectionOptions, namespace } = loadStandardSettings(env);
  return {
    connectionOptions: { ...connectionOptions, address: connectionOptions.address ?? "localhost:7233" },
    namespace: namespace ?? "default",
    taskQueue: taskQueueOf(env),
  };
}

export type TemporalConnection = { client: Client; close(): Promise<void> };

type Target = Omit<TemporalSettings, "taskQueue">;

const TIMER_MARGIN_MILLISECONDS = 20;

/** Connects on first use. */
export function openTemporal({ connectionOptions, namespace }: Target): TemporalConnection {
  // The SDK retries on a timer, and a retry on a closed connection is an uncaught exception. So closing waits for them.
  const defaults = defaultGrpcRetryOptions();
  let isClosing = false;
  let lastRetryAt = 0;
  const retries = makeGrpcRetryInterceptor({
    retryableDecider: (attempt, status) => !isClosing && defaults.retryableDecider(attempt, status),
    delayFunction(attempt, status) {
      const delay = defaults.delayFunction(attempt, status);
      lastRetryAt = Math.max(lastRetryAt, performance.now() + delay + TIMER_MARGIN_MILLISECONDS);
      return delay;
    },
  });
  const connection = Connection.lazy({ ...connectionOptions, interceptors: [retries] });
  async function close(): Promise<void> {
    isClosing = true;
    const waitMilliseconds = lastRetryAt - performance.now();
    if (waitMilliseconds > 0) await sleep(waitMilliseconds);
    await connection.close();
  }
  return { client: new Client({ connection, namespace }), close };
}

/** Connects now, or fails with the address that did not answer. */
export async function connectTemporal(target: Target): Promise<TemporalConnection> {
  const temporal = openTemporal(target);
  try {
    await temporal.client.connection.ensureConnected();
    return temporal;
  } catch (cause) {
    await temporal.close();
    throw new Error(`Cannot reach Temporal at ${target.connectionOptions.address}. Check TEMPORAL_ADDRESS.`, { cause });
  }
}
