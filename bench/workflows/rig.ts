import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { connect } from "../../src/client/index.ts";
import { migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { momoSandboxClient } from "../../src/dev/momo/client.ts";
import { startSimulatorProcess } from "../../src/dev/simulator-process.ts";
import { startChild } from "../../src/dev/stack/child.ts";
import { NAMESPACE, stackVariables, TASK_QUEUE } from "../../src/dev/stack/environment.ts";
import { Lifetime } from "../../src/dev/stack/lifetime.ts";
import { loadSecrets } from "../../src/dev/stack/secrets.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { connectTemporal } from "../../src/runtime/temporal/connection.ts";
import type { Bench } from "../support/part.ts";
import { startTemporal } from "./temporal.ts";

export const BLOCK_MILLISECONDS = 400;
export const FREE_KEY_CALLS_PER_SECOND = 10;

export type RigOptions = {
  /** The worker's settings, beside the defaults. */
  env?: Record<string, string>;
  /** Gives the URL that the worker uses in place of the database's own. */
  through?: (databaseUrl: string) => Promise<string>;
};

export async function temporaryFolder(bench: Bench): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "holdfast-bench-"));
  bench.defer(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** Temporal, the simulators and `holdfast worker`, each in its own process and each with fsync on. */
export async function startRig(bench: Bench, options: RigOptions = {}) {
  const dataDir = await temporaryFolder(bench);
  const lifetime = new Lifetime(new AbortController().signal);
  bench.defer(() => lifetime.stop(console.error));
  const { signal } = lifetime;
  const [databaseUrl, server, sandbox, secrets] = await Promise.all([
    bench.createDatabase(),
    startTemporal(bench, dataDir, lifetime),
    lifetime.start(startSimulatorProcess({ dataDir, preferredPort: 0, signal })),
    loadSecrets(dataDir),
  ]);
  const { address, profileFile, uiUrl } = server;
  await migrate(databaseUrl);

  const database = (await options.through?.(databaseUrl)) ?? databaseUrl;
  const places = { database, temporal: address, temporalProfile: profileFile, temporalUi: uiUrl, sandbox: sandbox.url };
  // The local stack polls the chain twice as often as a deployment does.
  const env = { ...stackVariables({ ...secrets, ...places }, { TON_POLL_MILLISECONDS: "400" }), ...options.env };
  async function startProgram(name: string, file: string, ...args: string[]): Promise<void> {
    const flags = bench.profileFolder ? ["--cpu-prof", `--cpu-prof-dir=${join(bench.profileFolder, name)}`] : [];
    const script = fileURLToPath(new URL(file, import.meta.url));
    const program = { command: process.execPath, args: [...flags, script, ...args] };
    const child = { ...program, name, env, cwd: dataDir, dataDir, signal, stopSignal: "SIGTERM" } as const;
    await lifetime.start(startChild(child, /The worker is up/));
  }
  await startProgram("worker", "../../src/cli/main.ts", "worker");

  const db = await openDatabase({ databaseUrl, poolSize: 4 });
  lifetime.onStop(() => db.end());
  const { client: temporal, close } = await connectTemporal({ connectionOptions: { address }, namespace: NAMESPACE });
  lifetime.onStop(close);
  const holdfast = await connect({ temporal, taskQueue: TASK_QUEUE, timeoutSeconds: 120 });
  lifetime.onStop(holdfast.close);

  return {
    db,
    temporal,
    holdfast,
    env,
    signal,
    chain: sandboxClient(sandbox.url),
    momo: momoSandboxClient(sandbox.url),
    startProgram,
    temporalProcesses: server.processes,
    pidOf: async (name: string) => Number.parseInt(await readFile(join(dataDir, `${name}.pid`), "utf8"), 10),
    workerLog: async () => (await readFile(join(dataDir, "logs", "worker.log"), "utf8")).split("\n"),
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
