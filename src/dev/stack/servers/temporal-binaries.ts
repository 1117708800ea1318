import { accessSync, constants, existsSync, statSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, dirname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Source, sources } from "./temporal-sources.ts";

const binaries = {
  cli: { program: "temporal", setting: "TEMPORAL_CLI_PATH" },
  "test-server": { program: "temporal-test-server", setting: "TEMPORAL_TEST_SERVER_PATH" },
};

export type TemporalBinaryKind = keyof typeof binaries;
/** The version is known only of what Holdfast itself has fetched. */
export type TemporalBinary = { path: string; source: string; version?: string };
/** `version` limits what is fetched or taken from the cache. The user's own program is taken as it is. */
type Options = { env?: NodeJS.ProcessEnv; signal?: AbortSignal | undefined; version?: string | undefined };

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** What `holdfast env` puts on PATH holds another stack's choice, and not the user's. */
function isStackBin(folder: string): boolean {
  return existsSync(join(folder, "..", "secrets.json")) && existsSync(join(folder, "holdfast"));
}

/** The user's cache, and then one beside our dependencies for a user who has no home to write in. */
function cacheFolders(env: NodeJS.ProcessEnv): string[] {
  const userCache = env.XDG_CACHE_HOME || join(env.HOME || homedir(), ".cache");
  const ownCache = fileURLToPath(new URL("../../../../node_modules/.cache", import.meta.url));
  return [userCache, ownCache].filter(isAbsolute).map((folder) => join(folder, "holdfast"));
}

async function makeScratchFolder(parents: string[]): Promise<string> {
  for (const parent of parents) {
    try {
      await mkdir(parent, { recursive: true });
      return await mkdtemp(join(parent, "download-"));
    } catch {
      // The next one may be writable.
    }
  }
  throw new Error(`Cannot write to ${parents.join(" or ")}. Set XDG_CACHE_HOME to a folder of yours.`);
}

/** Looks in the settings, on PATH and in the cache, and otherwise downloads into the cache. */
export async function findTemporalBinary(
  kind: TemporalBinaryKind,
  progress: (line: string) => void = () => {},
  { env = process.env, signal, version: wanted }: Options = {},
): Promise<TemporalBinary> {
  const { program, setting } = binaries[kind];
  const configured = env[setting];
  if (configured) {
    if (!isProgram(configured)) throw new Error(`${setting} is ${configured}, which is not a program that can be run.`);
    return { path: resolve(configured), source: "settings" };
  }

  const pathFolders = (env.PATH ?? "").split(delimiter).filter((folder) => isAbsolute(folder) && !isStackBin(folder));
  const findOnPath = (name: string) => pathFolders.map((folder) => join(folder, name)).find(isProgram);
  const onPath = findOnPath(program);
  if (onPath) return { path: onPath, source: "PATH" };

  const all: Source[] = sources[kind];
  const fitting = all.filter(({ version }) => version === (wanted ?? version));
  const nameOf = (version: string) => `${program}-${version}-${process.platform}-${process.arch}`;
  const caches = cacheFolders(env);
  for (const { version } of fitting) {
    const cached = caches.map((folder) => join(folder, nameOf(version))).find(isProgram);
    if (cached) return { path: cached, source: "cache", version };
  }

  const failures: string[] = [];
  for (const { name: source, version, needs, fetch } of fitting) {
    if (needs && !findOnPath(needs)) {
      failures.push(`${source}: ${needs} is not installed`);
      continue;
    }
    progress(`Fetching ${program} ${version} from ${source} (only this once)`);
    // Each caller downloads apart and then renames, so two at once never see half a file.
    const folder = await makeScratchFolder(caches);
    try {
      const path = join(dirname(folder), nameOf(version));
      await rename(await fetch({ folder, env, signal }), path);
      return { path, source, version };
    } catch (error) {
      signal?.throwIfAborted();
      failures.push(`${source}: ${error instanceof Error ? error.message : error}`);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
  throw new Error(`Could not get ${program} (${failures.join("; ")}). Put it on PATH, or set ${setting}.`);
}
