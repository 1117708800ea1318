// Brings node_modules in line with package-lock.json. It runs before anything is installed, so on Node 20 alone.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const ownNode = join(root, "node_modules/node/bin/node");
/** npm writes this last, so it stands for a finished install. */
const installedList = join(root, "node_modules/.package-lock.json");
/** A link whose target is the pid of the installer at work. */
const lock = join(root, ".installing");
const LOCK_WAIT_SECONDS = 900;

function readPackages(file) {
  try {
    return JSON.parse(readFileSync(file, "utf8")).packages;
  } catch {
    return undefined;
  }
}

/** npm leaves out the optional packages of other platforms. */
function belongsHere({ optional, os, cpu, libc }) {
  if (!optional) return true;
  const ownLibc = () => (process.report.getReport().header.glibcVersionRuntime ? "glibc" : "musl");
  return Boolean(os?.includes(process.platform) && cpu?.includes(process.arch) && (!libc || libc.includes(ownLibc())));
}

function isUpToDate() {
  const wanted = readPackages(join(root, "package-lock.json"));
  const installed = readPackages(installedList);
  if (!wanted || !installed || !existsSync(ownNode)) return false;
  return Object.entries(wanted).every(([path, entry]) => {
    if (path === "" || (!installed[path] && !belongsHere(entry))) return true;
    return installed[path]?.version === entry.version && existsSync(join(root, path, "package.json"));
  });
}

async function npm(args, PATH) {
  // Stated outright, since NODE_ENV=production, `npm run -s` or the user's own settings would change each of them.
  const flags = ["--include=dev", "--include=optional", "--engine-strict=false", "--loglevel=error"];
  const child = spawn("npm", [...args, ...flags, "--no-audit", "--no-fund", "--no-update-notifier"], {
    cwd: root,
    env: { ...process.env, PATH },
    stdio: ["ignore", 2, 2],
  });
  const forward = () => child.kill("SIGTERM");
  process.on("SIGTERM", forward).on("SIGINT", forward);
  const [code] = await once(child, "exit");
  process.off("SIGTERM", forward).off("SIGINT", forward);
  if (code !== 0 || child.killed) throw new Error(`"npm ${args[0]}" did not finish. Run this command again to retry.`);
}

function lockHolder() {
  try {
    return Number(readlinkSync(lock));
  } catch {
    return undefined;
  }
}

function isRunning(pid) {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return error.code === "EPERM";
  }
}

/** Waits for an install in another terminal. The lock of one that died means that node_modules cannot be trusted. */
async function takeLock() {
  for (let waitedSeconds = 0; waitedSeconds < LOCK_WAIT_SECONDS; waitedSeconds++) {
    const holder = lockHolder();
    if (holder !== undefined && !isRunning(holder)) {
      rmSync(installedList, { force: true });
      rmSync(lock, { force: true });
    }
    try {
      return symlinkSync(String(process.pid), lock);
    } catch (error) {
      if (error.code !== "EEXIST") throw error;
    }
    if (waitedSeconds === 0) console.error(`Waiting for another install (${lock})`);
    await sleep(1000);
  }
  throw new Error(`Another install is still at work. If there is none, delete ${lock}.`);
}

async function install() {
  // `npm run` puts node_modules/.bin first, where the `node` may be about to go or not be there yet.
  const folders = (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => !folder.startsWith(join(root, "node_modules")));
  console.error("Installing dependencies");
  if (!existsSync(installedList) || !existsSync(ownNode)) await npm(["ci"], folders.join(delimiter));
  if (!existsSync(ownNode)) {
    rmSync(lock);
    throw new Error(
      "npm skipped the script that installs Node 24. To allow it: npm rebuild node --ignore-scripts=false",
    );
  }
  // Besides updating, this adds the optional packages that npm leaves out when it runs on too old a Node for them.
  if (!isUpToDate()) await npm(["install", "--no-save"], [dirname(ownNode), ...folders].join(delimiter));
}

try {
  if (lockHolder() !== undefined || !isUpToDate()) {
    await takeLock();
    if (!isUpToDate()) await install();
    rmSync(lock);
  }
} catch (error) {
  console.error(`holdfast: ${error.message}`);
  process.exitCode = 1;
}
