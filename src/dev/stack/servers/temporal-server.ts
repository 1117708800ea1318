import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { endOrphan, type Service, startChild } from "../child.ts";
import { freePort, LOOPBACK, retryOnTakenPort } from "../ports.ts";

export type TemporalServerOptions = {
  binary: string;
  /** Of the binary, where it is known. */
  version?: string | undefined;
  dataDir: string;
  preferredPort?: number;
  preferredUiPort?: number;
  signal?: AbortSignal;
};

const RETENTION_DAYS = 90;
const FIRST_RELEASE_VERSION = "1.9.1";
const server = { name: "Temporal", stopSignal: "SIGTERM" } as const;

/** A CLI from the user's PATH may be older than these flags, and works without them. */
async function optionalFlags(binary: string, signal?: AbortSignal): Promise<string[]> {
  const { stdout } = await promisify(execFile)(binary, ["server", "start-dev", "--help"], { signal });
  return ["--ui-disable-news-fetch"].filter((flag) => stdout.includes(flag));
}

/** The dev server never migrates its file, so a folder keeps the version that made it. 0.1.0 noted none. */
export function temporalVersionOf(dataDir: string): string | undefined {
  const setUpFile = join(dataDir, "temporal", "set-up");
  return existsSync(setUpFile) ? readFileSync(setUpFile, "utf8") || FIRST_RELEASE_VERSION : undefined;
}

/** Starts Temporal's dev server and its UI on loopback, with its history kept under `dataDir`. */
export async function startTemporalServer(
  options: TemporalServerOptions,
): Promise<Service & { address: string; uiUrl: string; profileFile: string }> {
  const { binary, dataDir, signal } = options;
  const folder = join(dataDir, "temporal");
  const setUpFile = join(folder, "set-up");
  const profileFile = join(folder, "profile.toml");
  await endOrphan({ ...server, dataDir });
  const flags = await optionalFlags(binary, signal);

  return retryOnTakenPort(async () => {
    // Temporal makes its tables only in a new file, so the file of an interrupted first start would never work.
    if (!existsSync(setUpFile)) rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const [port, uiPort] = await Promise.all([freePort(options.preferredPort), freePort(options.preferredUiPort)]);
    const args = [
      "server",
      "start-dev",
      `--ip=${LOOPBACK}`,
      `--port=${port}`,
      `--ui-port=${uiPort}`,
      // Relative, because it becomes part of a URL, in which the folder's name could mean something else.
      "--db-filename=temporal.db",
      "--sqlite-pragma=journal_mode=wal",
      "--sqlite-pragma=synchronous=2",
      // As in the Compose file: an update of several megabytes can then be refused with its error code.
      "--dynamic-config-value=limit.blobSize.error=4194304",
      ...flags,
    ];
    const env = { PATH: process.env.PATH, HOME: folder };
    const service = await startChild(
      { ...server, command: binary, args, env, cwd: folder, dataDir, signal },
      /UI:\s+http/,
    );
    if (!existsSync(setUpFile)) writeFileSync(setUpFile, options.version ?? "", { flush: true });
    const address = `${LOOPBACK}:${port}`;
    writeFileSync(profileFile, `[profile.default]\naddress = "${address}"\n`);
    return { ...service, address, profileFile, uiUrl: `http://${LOOPBACK}:${uiPort}` };
  });
}

/** Keeps finished workflows for longer than the dev server's one day, and registers the search attributes. */
export async function prepareNamespace(address: string, namespace: string): Promise<void> {
  const { connectTemporal } = await import("../../../runtime/temporal/connection.ts");
  const { registerSearchAttributes } = await import("../../../runtime/temporal/search-attributes.ts");
  const { msToTs } = await import("@temporalio/common");
  const { client, close } = await connectTemporal({ connectionOptions: { address }, namespace });
  try {
    const config = { workflowExecutionRetentionTtl: msToTs(`${RETENTION_DAYS} days`) };
    await client.workflowService.updateNamespace({ namespace, config });
    await registerSearchAttributes(client);
  } finally {
    await close();
  }
}
