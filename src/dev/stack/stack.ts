import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "../../settings/environment.ts";
import { momoSandboxClient } from "../momo/client.ts";
import { startSimulatorProcess } from "../simulator-process.ts";
import { claimDataFolder, type StackNetwork } from "./data-folder.ts";
import { type Endpoints, endpointsFile, publishEndpoints } from "./endpoints.ts";
import {
  checkStackSettings,
  ignoredSettings,
  NAMESPACE,
  pointAtStack,
  stackVariables,
  TASK_QUEUE,
} from "./environment.ts";
import type { Lifetime } from "./lifetime.ts";
import { createStackLogger } from "./log.ts";
import { freePort, LOOPBACK, retryOnTakenPort } from "./ports.ts";
import { loadSecrets } from "./secrets.ts";
import { startPostgres } from "./servers/postgres.ts";
import { findTemporalBinary } from "./servers/temporal-binaries.ts";
import { prepareNamespace, startTemporalServer, temporalVersionOf } from "./servers/temporal-server.ts";
import { writeLaunchers } from "./shell.ts";
import { assertMeantForTestnet, onTestnet } from "./testnet.ts";

export type StackOptions = {
  dataDir: string;
  network: StackNetwork;
  randomPorts: boolean;
  worker: boolean;
  env: Environment;
  progress(line: string): void;
};

/** Postgres is off its usual port, which a real one on this machine may want later. */
const usualPorts = { postgres: 54_320, temporal: 7233, temporalUi: 8233, sandbox: 8081 };
/** A little above the time that the worker gives its activities. */
const DRAIN_MILLISECONDS = 12_000;

async function startServers(options: StackOptions, password: string, lifetime: Lifetime) {
  const { dataDir, env, progress } = options;
  const { signal } = lifetime;
  const port = (name: keyof typeof usualPorts) => (options.randomPorts ? 0 : usualPorts[name]);

  async function postgres() {
    const preferredPort = port("postgres");
    const starting = startPostgres({ dataDir, password, preferredPort, fsync: true, signal });
    const { url, source } = await lifetime.start(starting);
    const { migrate } = await import("../../db/migrate.ts");
    const applied = await migrate(url);
    progress(`Postgres is up (from ${source})${applied.length > 0 ? `, migrated (${applied.join(", ")})` : ""}`);
    return url;
  }

  async function temporal() {
    const binary = await lifetime.finish(
      findTemporalBinary("cli", progress, { env, signal, version: temporalVersionOf(dataDir) }),
    );
    writeLaunchers(dataDir, binary.path);
    const ports = { preferredPort: port("temporal"), preferredUiPort: port("temporalUi") };
    const server = await lifetime.start(
      startTemporalServer({ binary: binary.path, version: binary.version, dataDir, signal, ...ports }),
    );
    await prepareNamespace(server.address, NAMESPACE);
    progress(`Temporal is up (${binary.path}, from ${binary.source})`);
    return server;
  }

  async function sandbox() {
    if (options.network !== "local") return undefined;
    const { url } = await lifetime.start(startSimulatorProcess({ dataDir, preferredPort: port("sandbox"), signal }));
    progress("The simulators of TON and mobile money are up");
    return url;
  }

  return lifetime.until(Promise.all([postgres(), temporal(), sandbox()]));
}

/** The worker and the HTTP server run in this process. If Temporal or Postgres has died, they may never drain. */
async function startHere<T extends { stop(): Promise<void>; stopped?: Promise<void> }>(
  starting: Promise<T>,
  lifetime: Lifetime,
): Promise<T> {
  lifetime.onStop(() =>
    Promise.race([
      starting.then(
        (part) => part.stop(),
        () => {},
      ),
      sleep(DRAIN_MILLISECONDS),
    ]),
  );
  const part = await lifetime.until(starting);
  lifetime.watch(part.stopped);
  return part;
}

/** Starts every part and publishes the endpoints. The caller stops `lifetime`, whether this succeeds or not. */
export async function startLocalStack(options: StackOptions, lifetime: Lifetime): Promise<Endpoints> {
  const { dataDir, network, progress } = options;
  if (network === "testnet") assertMeantForTestnet(options.env);
  lifetime.onStop(claimDataFolder(dataDir, network));
  rmSync(endpointsFile(dataDir), { force: true });
  const secrets = await loadSecrets(dataDir);
  const settings = checkStackSettings(options.env, secrets);
  const log = createStackLogger(dataDir, settings.log.level, options.env.LOG_LEVEL ? settings.log.level : "warn");

  progress(`Starting the stack in ${dataDir}`);
  const [[database, temporal, sandbox], { startHttpServer }, worker] = await Promise.all([
    startServers(options, secrets.databasePassword, lifetime),
    import("../../http/start.ts"),
    options.worker ? import("../../worker/worker.ts") : undefined,
  ]);

  const access = { database, temporal: temporal.address, sandbox, ...settings.tokens };
  const local = stackVariables(
    {
      ...access,
      sandbox: sandbox ?? "",
      temporalUi: temporal.uiUrl,
      temporalProfile: temporal.profileFile,
      mnemonic: secrets.mnemonic,
      playLinkSecret: secrets.playLinkSecret,
    },
    options.env,
  );
  const variables = network === "local" ? local : onTestnet(local, options.env);
  const env = pointAtStack(options.env, variables);
  const ignored = ignoredSettings(options.env, env);
  if (ignored.length > 0) {
    const hint = network === "local" && ignored.some((name) => name.startsWith("TON")) ? " See --network testnet." : "";
    progress(`This stack has servers of its own, and ignores ${ignored.join(", ")}.${hint}`);
  }
  const startHttp = async () => {
    const port = await freePort(options.randomPorts ? 0 : settings.http.port);
    const { withTestPayment } = await import("../test-payment.ts");
    return startHttpServer(
      { ...env, HTTP_HOST: LOOPBACK, HTTP_PORT: String(port) },
      log,
      sandbox ? withTestPayment(sandbox) : undefined,
    );
  };
  const http = await startHere(retryOnTakenPort(startHttp), lifetime);
  const callbacks = { MOMO_CALLBACK_URL: http.url };
  if (sandbox) await momoSandboxClient(sandbox).configure({ airtelCallbackUrl: `${http.url}/airtel/callback` });
  if (worker) {
    await startHere(worker.startWorker({ ...env, ...callbacks }, log), lifetime);
    // Requests in flight need the worker, so the server that started before it also stops before it.
    await startHere(Promise.resolve(http), lifetime);
    progress("The worker is up");
  }

  const places = { namespace: NAMESPACE, taskQueue: TASK_QUEUE, temporalUi: temporal.uiUrl, http: http.url };
  const endpoints = { ...access, ...places, env: { ...variables, ...callbacks } };
  lifetime.onStop(publishEndpoints(dataDir, endpoints));
  return endpoints;
}
