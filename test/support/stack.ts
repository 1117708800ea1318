import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Endpoints } from "../../src/dev/stack/endpoints.ts";

const cli = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
const WAIT_MILLISECONDS = 110_000;

type Variables = Record<string, string | undefined>;

export type Run = {
  process: ChildProcess;
  /** Standard output and standard error so far. */
  output(): string;
  /** The exit code, or null after a death by signal. */
  exited: Promise<number | null>;
  waitFor(pattern: RegExp): Promise<RegExpMatchArray>;
};

export function temporaryFolder(): string {
  return mkdtempSync(join(tmpdir(), "holdfast-test-"));
}

/** Runs the real CLI, away from the developer's own settings, `.env` and `.holdfast`. */
export function runHoldfast(args: string[], { env = {}, cwd }: { env?: Variables; cwd?: string } = {}): Run {
  const { PATH, HOME, XDG_CACHE_HOME, TEMPORAL_CLI_PATH } = process.env;
  const folder = cwd ?? temporaryFolder();
  const child = spawn(process.execPath, [cli, ...args], {
    cwd: folder,
    env: { PATH, HOME, XDG_CACHE_HOME, TEMPORAL_CLI_PATH, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  let hasExited = false;
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => (output += text));
  const stopWithUs = () => child.kill();
  process.once("exit", stopWithUs);
  const exited = once(child, "close").then(([code]) => {
    hasExited = true;
    process.off("exit", stopWithUs);
    if (!cwd) rmSync(folder, { recursive: true, force: true });
    return code;
  });

  async function waitFor(pattern: RegExp): Promise<RegExpMatchArray> {
    for (const deadline = Date.now() + WAIT_MILLISECONDS; ; await sleep(20)) {
      const match = output.match(pattern);
      if (match) return match;
      if (!hasExited && Date.now() < deadline) continue;
      child.kill();
      throw new Error(`holdfast ${args.join(" ")} never printed ${pattern}:\n${output}`);
    }
  }
  return { process: child, output: () => output, exited, waitFor };
}

export type Stack = Run & {
  endpoints: Endpoints;
  dataDir: string;
  /** Sends SIGTERM and gives the exit code. It deletes the data folder, unless that was passed in. */
  stop(): Promise<number | null>;
};

export type StackOptions = { env?: Variables; args?: string[]; dataDir?: string; randomPorts?: boolean };

/** Starts the real `holdfast dev` and waits until it is ready. */
export async function startStack({
  env = {},
  args = [],
  randomPorts = true,
  ...given
}: StackOptions = {}): Promise<Stack> {
  const dataDir = given.dataDir ?? temporaryFolder();
  const run = runHoldfast(["dev", "--data-dir", dataDir, ...(randomPorts ? ["--random-ports"] : []), ...args], { env });
  async function stop() {
    run.process.kill();
    const code = await run.exited;
    if (!given.dataDir) rmSync(dataDir, { recursive: true, force: true });
    return code;
  }
  try {
    await run.waitFor(/Holdfast is ready/);
    return { ...run, dataDir, stop, endpoints: JSON.parse(readFileSync(join(dataDir, "endpoints.json"), "utf8")) };
  } catch (error) {
    await stop();
    throw error;
  }
}
