import { fileURLToPath } from "node:url";
import { migrate } from "../../src/db/migrate.ts";
import { startSimulatorProcess } from "../../src/dev/simulator-process.ts";
import { startChild } from "../../src/dev/stack/child.ts";
import { NAMESPACE, stackVariables } from "../../src/dev/stack/environment.ts";
import { freePort, LOOPBACK } from "../../src/dev/stack/ports.ts";
import { loadSecrets } from "../../src/dev/stack/secrets.ts";
import { startPostgres } from "../../src/dev/stack/servers/postgres.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { prepareNamespace, startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import { startTemporalCluster } from "../cluster/temporal.ts";
import { startProxy } from "./proxy.ts";
import { type Context, supervise } from "./supervise.ts";

const ownCli = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
const LONG_ENOUGH = "86400";

async function startDevServer(context: Context) {
  const { dataDir, lifetime } = context;
  const { path: binary } = await findTemporalBinary("cli", console.log);
  const options = { binary, dataDir, preferredPort: await freePort(), signal: lifetime.signal };
  const node = await supervise(context, "temporal", () => startTemporalServer(options));
  const { address, profileFile } = node.first;
  await prepareNamespace(address, NAMESPACE);
  return { nodes: [node], address, profileFile };
}

/** Postgres with fsync behind a proxy, Temporal and the simulators, all on loopback. */
export async function startServers(context: Context, isRealCluster: boolean) {
  const { dataDir, lifetime } = context;
  const { signal } = lifetime;
  const secrets = await loadSecrets(dataDir);
  const preferredPort = await freePort();
  const [postgres, { nodes, address, profileFile }, sandbox] = await Promise.all([
    supervise(context, "postgres", () =>
      startPostgres({ dataDir, password: secrets.databasePassword, preferredPort, fsync: true, signal }),
    ),
    isRealCluster ? startTemporalCluster(context) : startDevServer(context),
    lifetime.start(startSimulatorProcess({ dataDir, preferredPort: 0, signal })),
  ]);
  const { url: databaseUrl } = postgres.first;
  const proxy = await startProxy(databaseUrl);
  lifetime.onStop(proxy.close);

  const apiPorts = await Promise.all((isRealCluster ? [1, 2] : [1]).map(() => freePort()));
  const apiUrls = apiPorts.map((port) => `http://${LOOPBACK}:${port}`);
  const places = { database: proxy.url, temporal: address, temporalProfile: profileFile, sandbox: sandbox.url };
  const env = {
    ...stackVariables({ ...secrets, ...places }, { TON_POLL_MILLISECONDS: "400" }),
    PATH: process.env.PATH,
    HTTP_HOST: LOOPBACK,
    MOMO_CALLBACK_URL: apiUrls[0],
    // No deadline may decide a match, so that the load knows how each must end.
    STAKE_PAYMENT_SECONDS: LONG_ENOUGH,
    QUEUE_EXPIRY_SECONDS: LONG_ENOUGH,
    SESSION_START_SECONDS: LONG_ENOUGH,
    SESSION_RESULT_SECONDS: LONG_ENOUGH,
  };
  return { postgres, nodes, proxy, databaseUrl, address, apiUrls, sandbox: sandbox.url, secrets, env };
}

export type Servers = Awaited<ReturnType<typeof startServers>>;

/** Two workers and the APIs. `cli` and `prefix` are for those of another version. */
export async function startHoldfast(context: Context, { env, apiUrls }: Servers, cli = ownCli, prefix = "") {
  const { dataDir, lifetime } = context;
  const start = (name: string, command: string, ready: RegExp, own = {}) => {
    const program = { name: prefix + name, command: process.execPath, args: [cli, command], cwd: dataDir };
    return supervise(context, program.name, () =>
      startChild(
        { ...program, env: { ...env, ...own }, dataDir, signal: lifetime.signal, stopSignal: "SIGTERM" },
        ready,
      ),
    );
  };
  const startApi = ({ host, port }: URL, index: number) =>
    start(`api-${index + 1}`, "serve", new RegExp(host), { HTTP_PORT: port });
  const [apis, workers] = await Promise.all([
    Promise.all(apiUrls.map((url) => new URL(url)).map(startApi)),
    Promise.all([1, 2].map((number) => start(`worker-${number}`, "worker", /The worker is up/))),
  ]);
  return { apis, workers };
}

export async function startCluster(context: Context, isRealCluster: boolean) {
  const servers = await startServers(context, isRealCluster);
  await migrate(servers.databaseUrl);
  return { ...servers, ...(await startHoldfast(context, servers)) };
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;
