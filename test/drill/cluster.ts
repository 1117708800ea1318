import { spawnSync } from "node:child_process";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { migrate } from "../../src/db/migrate.ts";
import { startSimulatorProcess } from "../../src/dev/simulator-process.ts";
import { type Service, startChild } from "../../src/dev/stack/child.ts";
import { NAMESPACE, stackVariables } from "../../src/dev/stack/environment.ts";
import type { Lifetime } from "../../src/dev/stack/lifetime.ts";
import { freePort, LOOPBACK } from "../../src/dev/stack/ports.ts";
import { loadSecrets } from "../../src/dev/stack/secrets.ts";
import { startPostgres } from "../../src/dev/stack/servers/postgres.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { prepareNamespace, startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import { startProxy } from "./proxy.ts";

const cli = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
const MAX_STARTS = 20;
const LONG_ENOUGH = "86400";

/** Postgres's backends leave its process group, so they are found by their parent, which is stopped meanwhile. */
function killWithChildren(pid: number) {
  process.kill(pid, "SIGSTOP");
  const children = spawnSync("pgrep", ["-P", String(pid)], { encoding: "utf8" }).stdout?.match(/\d+/g) ?? [];
  for (const each of [...children.map(Number), pid]) process.kill(each, "SIGKILL");
}

/** A start keeps only the log before its own, and a problem's cause may be many starts back. */
function keepLog(dataDir: string, name: string) {
  const stem = join(dataDir, "logs", name);
  appendFileSync(`${stem}.earlier.log`, readFileSync(`${stem}.log`));
}

type Context = { dataDir: string; lifetime: Lifetime; problems: string[] };

/** Keeps one process running, as a supervisor would. A death that the drill did not cause is a problem. */
async function supervise<T extends Service>(context: Context, name: string, start: () => Promise<T>) {
  const { dataDir, lifetime, problems } = context;
  let running: T | undefined;
  let isUp = false;

  // A start fails while something that it needs is down.
  async function bringUp() {
    for (let starts = 1; !isUp; starts++) {
      try {
        running = await start();
        isUp = true;
      } catch (error) {
        if (starts === MAX_STARTS || lifetime.signal.aborted) throw error;
        await sleep(1000);
      }
    }
    lifetime.watch(
      running.stopped.catch(async (error) => {
        if (isUp) problems.push(error.message);
        isUp = false;
        await running.stop();
        keepLog(dataDir, name);
        if (!lifetime.signal.aborted) await lifetime.finish(bringUp());
      }),
    );
  }
  lifetime.onStop(() => running?.stop());
  await lifetime.finish(bringUp());

  return {
    first: running,
    isUp: () => isUp,
    kill(): boolean {
      if (!isUp) return false;
      isUp = false;
      killWithChildren(Number.parseInt(readFileSync(join(dataDir, `${name}.pid`), "utf8"), 10));
      return true;
    },
  };
}

/** Two workers, the API, Postgres with fsync behind a proxy, Temporal and the simulators, all on loopback. */
export async function startCluster(context: Context) {
  const { dataDir, lifetime } = context;
  const { signal } = lifetime;
  const secrets = await loadSecrets(dataDir);
  const { path: binary } = await findTemporalBinary("cli", console.log);
  const [postgresPort, temporalPort, httpPort] = await Promise.all([freePort(), freePort(), freePort()]);

  const [postgres, temporal, sandbox] = await Promise.all([
    supervise(context, "postgres", () =>
      startPostgres({ dataDir, password: secrets.databasePassword, preferredPort: postgresPort, fsync: true, signal }),
    ),
    supervise(context, "temporal", () => startTemporalServer({ binary, dataDir, preferredPort: temporalPort, signal })),
    lifetime.start(startSimulatorProcess({ dataDir, preferredPort: 0, signal })),
  ]);
  const { url: databaseUrl } = postgres.first;
  const { address, profileFile } = temporal.first;
  await Promise.all([migrate(databaseUrl), prepareNamespace(address, NAMESPACE)]);
  const proxy = await startProxy(databaseUrl);
  lifetime.onStop(proxy.close);

  const http = `http://${LOOPBACK}:${httpPort}`;
  const places = { database: proxy.url, temporal: address, temporalProfile: profileFile, sandbox: sandbox.url };
  const env = {
    ...stackVariables({ ...secrets, ...places }, { TON_POLL_MILLISECONDS: "400" }),
    PATH: process.env.PATH,
    HTTP_HOST: LOOPBACK,
    HTTP_PORT: String(httpPort),
    MOMO_CALLBACK_URL: http,
    // No deadline may decide a match, so that the load knows how each must end.
    STAKE_PAYMENT_SECONDS: LONG_ENOUGH,
    QUEUE_EXPIRY_SECONDS: LONG_ENOUGH,
    SESSION_START_SECONDS: LONG_ENOUGH,
    SESSION_RESULT_SECONDS: LONG_ENOUGH,
  };
  const holdfast = (name: string, command: string, ready: RegExp) => {
    const program = { command: process.execPath, args: [cli, command], env, cwd: dataDir };
    return supervise(context, name, () =>
      startChild({ ...program, name, dataDir, signal, stopSignal: "SIGTERM" }, ready),
    );
  };
  const [api, ...workers] = await Promise.all([
    holdfast("api", "serve", new RegExp(`${LOOPBACK}:${httpPort}`)),
    holdfast("worker-1", "worker", /The worker is up/),
    holdfast("worker-2", "worker", /The worker is up/),
  ]);

  return { postgres, temporal, api, workers, proxy, databaseUrl, address, http, sandbox: sandbox.url, secrets };
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;
