import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { runIfKilled } from "./guard.ts";
import { processIdentity } from "./process-identity.ts";

export type ChildOptions = Pick<SpawnOptions, "env" | "cwd" | "uid" | "gid"> & {
  /** For messages. In lower case it also names the child's files in `dataDir`. */
  name: string;
  command: string;
  args: string[];
  dataDir: string;
  /** Ends it cleanly and soon. */
  stopSignal: "SIGINT" | "SIGTERM";
  /** Becomes its descriptor 3. */
  descriptor?: number | undefined;
  /** Gives up the start. */
  signal?: AbortSignal | undefined;
};

/** A part of the local stack. `stopped` rejects if it ends without being told to. */
export type Service = { stop(): Promise<void>; stopped: Promise<void> };

const START_TIMEOUT_MILLISECONDS = 120_000;
const STOP_TIMEOUT_MILLISECONDS = 15_000;
const POLL_MILLISECONDS = 25;
const LOG_LINES_SHOWN = 5;

function filesOf({ dataDir, name }: Pick<ChildOptions, "dataDir" | "name">) {
  const stem = name.toLowerCase();
  return { logFile: join(dataDir, "logs", `${stem}.log`), pidFile: join(dataDir, `${stem}.pid`) };
}

/** Ends the child that an earlier, killed run left on this folder. A process that only has its pid is left alone. */
export async function endOrphan(options: Pick<ChildOptions, "dataDir" | "name" | "stopSignal">): Promise<void> {
  const { pidFile } = filesOf(options);
  if (!existsSync(pidFile)) return;
  const [pid, identity] = readFileSync(pidFile, "utf8").split("\n");
  const isRunning = () => processIdentity(Number(pid)) === (identity ?? "");
  for (const signal of [options.stopSignal, "SIGKILL"]) {
    try {
      if (isRunning()) process.kill(Number(pid), signal);
    } catch {
      // It ended just now, or is not ours to end; the check below tells which.
    }
    const deadline = Date.now() + STOP_TIMEOUT_MILLISECONDS;
    while (isRunning() && Date.now() < deadline) await sleep(POLL_MILLISECONDS);
  }
  if (isRunning()) throw new Error(`${options.name} from an earlier run (pid ${pid}) will not stop.`);
  rmSync(pidFile);
}

/** Opens an empty log, and keeps the one before it. */
export function openLogFile(file: string): number {
  mkdirSync(dirname(file), { recursive: true });
  if (existsSync(file)) renameSync(file, `${file}.previous`);
  return openSync(file, "a", 0o600);
}

async function spawnChild(options: ChildOptions) {
  const { name, command, args, dataDir, stopSignal, descriptor, signal, ...spawnOptions } = options;
  await endOrphan(options);
  signal?.throwIfAborted();
  const { logFile, pidFile } = filesOf(options);
  const log = openLogFile(logFile);
  // In a group of its own, so that Ctrl-C reaches only us and we choose the order of the shutdown.
  const child = spawn(command, args, {
    ...spawnOptions,
    stdio: ["ignore", log, log, descriptor ?? "ignore"],
    detached: true,
  });
  closeSync(log);
  const { pid } = child;
  if (pid === undefined) throw new Error(`${name} could not be started: ${(await once(child, "error"))[0]}`);
  const dismissGuard = runIfKilled("kill", "-s", stopSignal.replace("SIG", ""), "--", `-${pid}`);
  writeFileSync(pidFile, `${pid}\n${processIdentity(pid) ?? ""}\n`);

  const exited = once(child, "exit").then(async () => {
    rmSync(pidFile, { force: true });
    await dismissGuard();
  });
  const hasExited = () => child.exitCode !== null || child.signalCode !== null;
  const readLog = () => (existsSync(logFile) ? readFileSync(logFile, "utf8") : "");

  async function stop(): Promise<void> {
    child.kill(stopSignal);
    const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MILLISECONDS);
    await exited.finally(() => clearTimeout(timer));
  }

  function failure(what = `ended unexpectedly (${child.signalCode ?? `exit code ${child.exitCode}`})`): Error {
    const lines = readLog().trimEnd().split("\n").slice(-LOG_LINES_SHOWN);
    return new Error([`${name} ${what}. Its log is ${logFile}`, ...lines].join("\n  ").trimEnd());
  }

  async function waitUntil(isDone: () => boolean): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT_MILLISECONDS;
    try {
      while (!isDone()) {
        signal?.throwIfAborted();
        if (hasExited()) throw failure();
        if (Date.now() > deadline) throw failure(`was not ready in ${START_TIMEOUT_MILLISECONDS / 1000} s`);
        await sleep(POLL_MILLISECONDS);
      }
    } catch (error) {
      await stop();
      throw error;
    }
  }

  return { child, exited, readLog, stop, failure, waitUntil };
}

/** Runs a program to its successful end. */
export async function runChild(options: ChildOptions): Promise<void> {
  const { child, exited, waitUntil } = await spawnChild(options);
  await waitUntil(() => child.exitCode === 0);
  await exited;
}

/** Starts a server and waits until its own log says that it is ready: an open port could be someone else's. */
export async function startChild(options: ChildOptions, readyLine: RegExp): Promise<Service> {
  const { exited, readLog, stop, failure, waitUntil } = await spawnChild(options);
  await waitUntil(() => readyLine.test(readLog()));
  let isStopping = false;
  const stopped = exited.then(() => {
    if (!isStopping) throw failure();
  });
  // Not every caller watches for a death.
  stopped.catch(() => {});
  return {
    stopped,
    stop() {
      isStopping = true;
      return stop();
    },
  };
}
