import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { root } from "../deploy/compose-file.ts";
import { temporaryFolder } from "../support/stack.ts";

/** The project as a reader has it after a clone and an install: with no dist/, no .env and no data. */
export function newCheckout(): string {
  const folder = temporaryFolder();
  copyFileSync(`${root}package.json`, join(folder, "package.json"));
  for (const name of ["src", "scripts", "examples", "node_modules"]) symlinkSync(root + name, join(folder, name));
  return folder;
}

export type Pasted = { output(): string; exited: Promise<number | null>; interrupt(): Promise<unknown> };

/** A new shell's variables. Its `node` is the machine's own, where it has one. */
function loginVariables(): NodeJS.ProcessEnv {
  const { HOME, XDG_CACHE_HOME, TEMPORAL_CLI_PATH, PATH = "" } = process.env;
  const folders = PATH.split(":");
  const path = [...folders.filter((one) => !one.includes("node_modules")), ...folders].join(":");
  return { HOME, XDG_CACHE_HOME, TEMPORAL_CLI_PATH, PATH: path };
}

/** A shell that keeps its variables and functions from one pasted block to the next. */
export function openTerminal(cwd: string) {
  let env = loginVariables();

  return function paste(code: string): Pasted {
    const saved = join(cwd, `.variables-${crypto.randomUUID()}`);
    const script = `set -aeo pipefail\n${code}\nenv -0 > ${saved}`;
    // In a process group of its own, to which Ctrl-C can be sent as a terminal sends it.
    const child = spawn("bash", ["-c", script], { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    let output = "";
    let hasExited = false;
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding("utf8").on("data", (text) => (output += text));
    const pressCtrlC = () => hasExited || process.kill(-child.pid, "SIGINT");
    process.once("exit", pressCtrlC);
    const exited = once(child, "close").then(([exitCode]) => {
      hasExited = true;
      process.off("exit", pressCtrlC);
      if (exitCode === 0) {
        const lines = readFileSync(saved, "utf8").split("\0").filter(Boolean);
        env = Object.fromEntries(lines.map((line) => line.split(/=(.*)/s, 2)));
      }
      return exitCode;
    });
    return {
      output: () => output,
      exited,
      interrupt() {
        pressCtrlC();
        return exited;
      },
    };
  };
}
