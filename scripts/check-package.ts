// Installs the last commit in empty folders, from `npm pack` and from a git URL, and uses it as a backend would.
import assert from "node:assert/strict";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { type Place, root, run, runChecks } from "./programs.ts";

const WAIT_SECONDS = 120;
const holdfast = "node_modules/.bin/holdfast";
const scratch = mkdtempSync(join(tmpdir(), "holdfast-package-"));

/** A user's shell: the machine's own Node, and nothing that `npm run` has added. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_(registry|cache)$)|NODE_OPTIONS$|INIT_CWD$)/.test(name),
    ),
  ),
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
};

async function until(what: string, holds: () => boolean): Promise<void> {
  for (const deadline = Date.now() + WAIT_SECONDS * 1000; !holds(); await sleep(100)) {
    assert.ok(Date.now() < deadline, `Gave up waiting for ${what}`);
  }
}

async function pack(): Promise<string> {
  const cwd = join(scratch, "clone");
  await run(["git", "clone", "--quiet", root, cwd], { cwd: scratch });
  await run(["npm", "ci", "--no-audit", "--prefer-offline"], { cwd, env });
  assert.ok(!existsSync(join(cwd, "dist")), "npm ci must not build");
  return join(cwd, (await run(["npm", "pack", "--silent"], { cwd, env })).trim());
}

async function install(name: string, source: string): Promise<Place> {
  const place = { cwd: join(scratch, name), env };
  mkdirSync(place.cwd);
  writeFileSync(join(place.cwd, "package.json"), '{"private": true, "type": "module"}');
  await run(["npm", "install", "--no-audit", "--prefer-offline", source], place);
  return place;
}

async function checkTypes(place: Place): Promise<void> {
  cpSync(join(root, "scripts/check-package/backend.mts"), join(place.cwd, "backend.mts"));
  cpSync(join(root, "examples/typescript/deal.ts"), join(place.cwd, "deal.ts"));
  const tsc = [process.execPath, join(root, "node_modules/typescript/bin/tsc")];
  await run([...tsc, "--strict", "--module", "nodenext", "--types", "node", "backend.mts", "deal.ts"], place);
}

async function checkPage(url: string): Promise<void> {
  const files = new Set([url]);
  for (const file of files) {
    const response = await fetch(file);
    assert.equal(response.status, 200, file);
    const named = (await response.text()).match(/(?<=\bfrom ")\.[^"]+|(?<=")[\w-]+\/assets\/[^"]+/g) ?? [];
    for (const path of named) files.add(new URL(path, file).href);
  }
  assert.ok(files.size > 3, `${url} names too few files`);
}

async function withStack(place: Place, use: (stack: ChildProcess, endpoints: string) => Promise<void>): Promise<void> {
  const stack = spawn(holdfast, ["dev", "--random-ports"], { ...place, stdio: ["ignore", "ignore", "inherit"] });
  const endpoints = join(place.cwd, ".holdfast/endpoints.json");
  const exited = once(stack, "exit");
  try {
    await until("the stack", () => existsSync(endpoints) || stack.exitCode !== null);
    await use(stack, endpoints);
  } finally {
    stack.kill();
    await exited;
  }
}

async function check(name: string, source: string): Promise<void> {
  const place = await install(name, source);
  await checkTypes(place);
  assert.match(await run([holdfast, "dev", "--demo", "--exit", "--random-ports"], place), /COMPLETED_RELEASED/);
  await run([holdfast, "export"], place, 1);

  await withStack(place, async (stack, endpoints) => {
    await run(["node", "backend.mjs"], place);
    const { http } = JSON.parse(readFileSync(endpoints, "utf8"));
    for (const page of ["/play", "/pm-admin"]) await checkPage(http + page);
    stack.kill("SIGTERM");
    assert.deepEqual(await once(stack, "exit"), [0, null], "SIGTERM must stop the stack cleanly");
    assert.ok(!existsSync(endpoints), "The bin ended before the stack did");
  });
}

try {
  console.log(`Installing the last commit on Node ${(await run(["node", "--version"], { cwd: scratch, env })).trim()}`);
  await runChecks({
    "the package from npm pack": async () => check("packed", await pack()),
    "the package from a git URL": () => check("git", `git+${pathToFileURL(root).href}`),
  });
} finally {
  if (process.exitCode) console.error(`The installs are kept in ${scratch}`);
  else rmSync(scratch, { recursive: true, force: true });
}
