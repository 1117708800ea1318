import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import type { z } from "zod";

export const usualDataDirs = { local: ".holdfast", testnet: ".holdfast-testnet" };
export type StackNetwork = keyof typeof usualDataDirs;

/** Raise it when an older Holdfast could no longer use the folder safely. */
const FORMAT = 1;
const FORMAT_FILE = "format";
const LOCK_FILE = "lock";
const SQLITE_BUSY = 5;
/** Outlasts another command's look at the lock, and the exit of a process that was killed just now. */
const LOCK_WAIT_MILLISECONDS = 1000;

/** Readable by the owner alone, and whole or absent after a crash. */
function writePrivate(file: string, content: string): void {
  writeFileSync(`${file}.unfinished`, content, { mode: 0o600, flush: true });
  renameSync(`${file}.unfinished`, file);
}

export function writePrivateJson(file: string, value: unknown): void {
  writePrivate(file, `${JSON.stringify(value, null, 2)}\n`);
}

export function readJson<T extends z.ZodType>(file: string, schema: T): z.output<T> {
  const text = readFileSync(file, "utf8");
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    throw new Error(`${file} is damaged. Restore it, or start afresh on another --data-dir.`);
  }
}

/** Node has no file lock of its own. SQLite's is the system's, so it ends with its process and never goes stale. */
function tryLock(dataDir: string, timeout: number): DatabaseSync | undefined {
  const lock = new DatabaseSync(join(dataDir, LOCK_FILE), { timeout });
  try {
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return lock;
  } catch (error) {
    lock.close();
    if ((error as { errcode?: number }).errcode === SQLITE_BUSY) return undefined;
    throw error;
  }
}

export function isDataFolderInUse(dataDir: string): boolean {
  const lock = tryLock(dataDir, 0);
  lock?.close();
  return lock === undefined;
}

function checkFormat(dataDir: string): void {
  const file = join(dataDir, FORMAT_FILE);
  if (!existsSync(file)) writePrivate(file, `${FORMAT}\n`);
  const format = readFileSync(file, "utf8").trim();
  if (format === String(FORMAT)) return;
  const problem = Number(format) > FORMAT ? `format ${format}, from a newer Holdfast` : "an unknown format";
  throw new Error(`${dataDir} has ${problem}; this one knows ${FORMAT}. Upgrade, or choose another --data-dir.`);
}

/** The local chain calls itself testnet too, so only the folder can tell whose blocks its database has followed. */
function checkNetwork(dataDir: string, network: StackNetwork): void {
  const file = join(dataDir, "network");
  if (!existsSync(file)) writePrivate(file, existsSync(join(dataDir, "postgres")) ? "local" : network);
  const own = readFileSync(file, "utf8").trim();
  if (own !== network) throw new Error(`${dataDir} belongs to --network ${own}. Choose another --data-dir.`);
}

/** Makes the folder if need be and takes it for this process alone. Returns the function that lets it go. */
export function claimDataFolder(dataDir: string, network: StackNetwork = "local"): () => void {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const names = readdirSync(dataDir);
  // The stack renames and deletes files of its own, so it must not share these names with someone else's.
  const foreign = names.find((name) => ["postgres", "temporal", "sandbox", "secrets.json"].includes(name));
  if (foreign && !names.includes(FORMAT_FILE)) {
    throw new Error(
      `${dataDir} is not a Holdfast data folder and already holds "${foreign}". Choose another --data-dir.`,
    );
  }
  if (names.length === 0) {
    // It will hold keys, under whatever name and in whatever repository it lies.
    chmodSync(dataDir, 0o700);
    writeFileSync(join(dataDir, ".gitignore"), "*\n");
  }

  const lock = tryLock(dataDir, LOCK_WAIT_MILLISECONDS);
  if (!lock) throw new Error(`Holdfast is already running on ${dataDir}. Stop it, or choose another --data-dir.`);
  try {
    checkFormat(dataDir);
    checkNetwork(dataDir, network);
  } catch (error) {
    lock.close();
    throw error;
  }
  return () => lock.close();
}
