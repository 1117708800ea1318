import { Client, Connection } from "@temporalio/client";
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

/** From Temporal's standard variables and profile file, and TEMPORAL_TASK_QUEUE. Also a group for `readSettings`. */
export function temporalSettings(env: Environment): TemporalSettings {
  const { connectionOptions, namespace } = loadStandardSettings(env);
  return {
    connectionOptions: { ...connectionOptions, address: connectionOptions.address ?? "localhost:7233" },
    namespace: namespace ?? "default",
    taskQueue: env.TEMPORAL_TASK_QUEUE || "holdfast",
  };
}

export type TemporalConnection = { client: Client; close(): Promise<void> };

export async function connectTemporal(settings: Omit<TemporalSettings, "taskQueue">): Promise<TemporalConnection> {
  const { connectionOptions, namespace } = settings;
  const connection = Connection.lazy(connectionOptions);
  try {
    await connection.ensureConnected();
  } catch (cause) {
    await connection.close();
    throw new Error(`Cannot reach Temporal at ${connectionOptions.address}. Check TEMPORAL_ADDRESS.`, { cause });
  }
  return { client: new Client({ connection, namespace }), close: () => connection.close() };
}
