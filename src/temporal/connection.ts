import { Client, Connection } from "@temporalio/client";
import { type ClientConnectConfig, loadClientConnectConfig } from "@temporalio/envconfig";

export type TemporalSettings = {
  /** Fits both the client's `Connection` and the worker's `NativeConnection`. */
  connectionOptions: ClientConnectConfig["connectionOptions"] & { address: string };
  namespace: string;
  taskQueue: string;
};

/** From Temporal's standard variables and profile file, and TEMPORAL_TASK_QUEUE. */
export function temporalSettings(env: Record<string, string | undefined>): TemporalSettings {
  const present = Object.entries(env).filter((entry): entry is [string, string] => Boolean(entry[1]));
  const { connectionOptions, namespace } = loadClientConnectConfig({ overrideEnvVars: Object.fromEntries(present) });
  return {
    connectionOptions: { ...connectionOptions, address: connectionOptions.address ?? "localhost:7233" },
    namespace: namespace ?? "default",
    taskQueue: env.TEMPORAL_TASK_QUEUE || "holdfast",
  };
}

export type TemporalConnection = { client: Client; close(): Promise<void> };

export async function connectTemporal({ connectionOptions, namespace }: TemporalSettings): Promise<TemporalConnection> {
  const connection = Connection.lazy(connectionOptions);
  try {
    await connection.ensureConnected();
  } catch (cause) {
    await connection.close();
    throw new Error(`Cannot reach Temporal at ${connectionOptions.address}. Check TEMPORAL_ADDRESS.`, { cause });
  }
  return { client: new Client({ connection, namespace }), close: () => connection.close() };
}
