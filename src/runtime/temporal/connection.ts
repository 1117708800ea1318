import { setTimeout as sleep } from "node:timers/promises";
import { Client, Connection, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from "@temporalio/client";
import { type ClientConnectConfig, loadClientConnectConfig } from "@temporalio/envconfig";
import { type Environment, presentValues, readSecret } from "../../settings/environment.ts";
import { isKeyPair } from "../../settings/serving.ts";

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

/** The SDK would pass over half of a key pair or a file with no certificate, and the server would just hang up. */
function findProblems({ address, tls }: ClientConnectConfig["connectionOptions"], env: Environment): string[] {
  const { clientCertPair: pair, serverRootCACertificate: ca } = (typeof tls === "object" && tls) || {};
  const wantsPair =
    tls !== false && Object.keys(presentValues(env)).some((name) => name.startsWith("TEMPORAL_TLS_CLIENT_"));
  return [
    address?.includes("/") && "TEMPORAL_ADDRESS: must be host:port, with no scheme; TEMPORAL_TLS=true turns TLS on",
    (pair ? !isKeyPair(pair.crt, pair.key) : wantsPair) &&
      "TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH: must name a PEM certificate and its key",
    ca &&
      !Buffer.from(ca).includes("-----BEGIN CERTIFICATE-----") &&
      "TEMPORAL_TLS_SERVER_CA_CERT_PATH: must name a PEM certificate",
  ].filter((problem) => typeof problem === "string");
}

/** From Temporal's standard variables and profile file, and TEMPORAL_TASK_QUEUE. Also a group for `readSettings`. */
export function temporalSettings(env: Environment): TemporalSettings {
  const { connectionOptions, namespace } = loadStandardSettings(env);
  const problems = findProblems(connectionOptions, env);
  if (problems.length > 0) throw new Error(problems.join("\n  "));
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
    const { address, tls, apiKey } = target.connectionOptions;
    const suspects = ["TEMPORAL_ADDRESS", tls && "the TEMPORAL_TLS settings", apiKey && "TEMPORAL_API_KEY"];
    throw new Error(`Cannot reach Temporal at ${address}. Check ${suspects.filter(Boolean).join(" and ")}.`, { cause });
  }
}
