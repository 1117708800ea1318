import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { root } from "../deploy/compose-file.ts";

const SERVER_VERSION = "v1.32.0";
const RELEASED_COMMIT = "13658082c983f33eafe02dc0b57472554237da10";

/** Made under another name and then renamed, so that an interrupted build leaves nothing that looks finished. */
function cached(name: string, make: (folder: string) => void): string {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "holdfast", name);
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const unfinished = mkdtempSync(`${folder}-`);
  try {
    make(unfinished);
    renameSync(unfinished, folder);
  } finally {
    rmSync(unfinished, { recursive: true, force: true });
  }
  return folder;
}

/** A folder with `temporal-server` and `temporal-sql-tool`, under the names that Temporal's images give them. */
export function temporalPrograms(): string {
  return cached(`temporal-server-${SERVER_VERSION}`, (folder) => {
    console.log(`Building Temporal ${SERVER_VERSION} with Go. That takes about 11 minutes of CPU, once.`);
    const packages = ["cmd/server", "cmd/tools/sql"].map((path) => `go.temporal.io/server/${path}@${SERVER_VERSION}`);
    execFileSync("go", ["install", ...packages], { cwd: folder, env: { ...process.env, GOBIN: folder } });
    renameSync(join(folder, "server"), join(folder, "temporal-server"));
    renameSync(join(folder, "sql"), join(folder, "temporal-sql-tool"));
  });
}

export function hasReleasedCommit(): boolean {
  const input = RELEASED_COMMIT;
  return / commit /.test(execFileSync("git", ["cat-file", "--batch-check"], { cwd: root, input, encoding: "utf8" }));
}

/** The command line of 0.1.0, with the dependencies that it was released with. */
export function releasedCli(): string {
  const checkout = cached(`release-${RELEASED_COMMIT}`, (folder) => {
    const archive = execFileSync("git", ["archive", RELEASED_COMMIT], { cwd: root, maxBuffer: 2 ** 28 });
    execFileSync("tar", ["-x"], { cwd: folder, input: archive });
    execFileSync("sh", ["scripts/run.sh", "true"], { cwd: folder });
  });
  return join(checkout, "src/cli/main.ts");
}
