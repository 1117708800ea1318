import { chmodSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { type ChildOptions, endOrphan, runChild, type Service, startChild } from "../child.ts";
import { freePort, LOOPBACK, retryOnTakenPort } from "../ports.ts";
import { grantPostgresAccess, type PostgresAccess } from "./postgres-access.ts";

export type PostgresOptions = {
  dataDir: string;
  password: string;
  preferredPort?: number;
  /** False trades safety in a power cut for speed. */
  fsync: boolean;
  signal?: AbortSignal;
};

const USER = "holdfast";
const DATABASE = "holdfast";

// SIGINT is Postgres's fast shutdown; on SIGTERM it would wait for every client.
const server = { name: "Postgres", stopSignal: "SIGINT" } as const;
const initdb = { name: "initdb", stopSignal: "SIGTERM" } as const;

function program(name: string, access: PostgresAccess, { dataDir, signal }: PostgresOptions) {
  return {
    ...access.spawnOptions,
    command: join(access.binFolder, name),
    // None of the user's PG* variables, and messages in the words that we wait for.
    env: { PATH: process.env.PATH, LC_ALL: "C" },
    cwd: "/",
    dataDir,
    signal,
  } satisfies Partial<ChildOptions>;
}

/** Made under another name and then renamed, so that an interrupted first start leaves no half of a cluster. */
async function createCluster(folder: string, access: PostgresAccess, options: PostgresOptions): Promise<void> {
  const args = [
    `--pgdata=${access.folder}/unfinished`,
    `--pwfile=${access.folder}/password`,
    `--username=${USER}`,
    "--auth=scram-sha-256",
    "--encoding=UTF8",
    "--locale=C",
    "--locale-provider=builtin",
    "--builtin-locale=C.UTF-8",
    "--no-instructions",
    ...(options.fsync ? [] : ["--no-sync"]),
  ];
  await runChild({ ...program("initdb", access, options), ...initdb, args });
  renameSync(join(folder, "unfinished"), join(folder, "data"));
  rmSync(join(folder, "password"));
}

async function startServer(access: PostgresAccess, options: PostgresOptions) {
  const port = await freePort(options.preferredPort);
  const settings = {
    listen_addresses: LOOPBACK,
    port,
    unix_socket_directories: "",
    max_connections: 300,
    fsync: options.fsync ? "on" : "off",
    timezone: "UTC",
  };
  const args = ["-D", `${access.folder}/data`, ...Object.entries(settings).map(([key, value]) => `--${key}=${value}`)];
  const child = { ...program("postgres", access, options), ...server, args };
  return { port, service: await startChild(child, /ready to accept connections/) };
}

async function createDatabase(serverUrl: string): Promise<void> {
  const client = new pg.Client({ connectionString: `${serverUrl}/postgres`, ssl: false });
  await client.connect();
  try {
    const found = await client.query("SELECT FROM pg_database WHERE datname = $1", [DATABASE]);
    if (found.rowCount === 0) await client.query(`CREATE DATABASE ${DATABASE}`);
  } finally {
    await client.end();
  }
}

/** Starts Postgres on loopback with its files under `dataDir`, which the caller must have to itself. */
export async function startPostgres(options: PostgresOptions): Promise<Service & { url: string; source: string }> {
  const { dataDir, password } = options;
  const folder = join(dataDir, "postgres");
  await endOrphan({ ...initdb, dataDir });
  await endOrphan({ ...server, dataDir });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const isNew = !existsSync(join(folder, "data"));
  if (isNew) {
    rmSync(join(folder, "unfinished"), { recursive: true, force: true });
    writeFileSync(join(folder, "password"), password, { mode: 0o600 });
  } else {
    // Its server is gone, and Postgres would take any process that now has the pid for that server.
    rmSync(join(folder, "data", "postmaster.pid"), { force: true });
    chmodSync(join(folder, "data"), 0o700);
  }

  const access = await grantPostgresAccess(folder);
  let running: Service | undefined;
  let stopping: Promise<void> | undefined;
  const stop = () => (stopping ??= Promise.resolve(running?.stop()).finally(access.release));
  try {
    if (isNew) await createCluster(folder, access, options);
    const { port, service } = await retryOnTakenPort(() => startServer(access, options));
    running = service;
    const serverUrl = `postgresql://${USER}:${encodeURIComponent(password)}@${LOOPBACK}:${port}`;
    await createDatabase(serverUrl);
    return { url: `${serverUrl}/${DATABASE}`, source: access.source, stopped: service.stopped, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
