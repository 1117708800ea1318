import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { startSandbox } from "../../src/dev/sandbox.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import { createTestDatabase } from "../support/database.ts";
import { temporaryFolder } from "../support/stack.ts";
import { root } from "./compose-file.ts";

/** All that Holdfast's processes talk to, and none of them. */
export async function startServers({ migrated = true } = {}) {
  const folder = temporaryFolder();
  const { path: temporalBinary } = await findTemporalBinary("cli");
  const [database, temporal, sandbox] = await Promise.all([
    createTestDatabase({ migrated }),
    startTemporalServer({ binary: temporalBinary, dataDir: folder }),
    startSandbox(),
  ]);
  async function close() {
    await Promise.all([database.close(), temporal.stop(), sandbox.close()]);
    rmSync(folder, { recursive: true, force: true });
  }
  return { folder, temporalBinary, database, temporal, sandbox, close };
}

export type Servers = Awaited<ReturnType<typeof startServers>>;

/** Runs a program in the project's folder, as a container runs it in the image's. */
export function run(program: string, args: string[], env): Promise<{ code: number; output: string }> {
  return new Promise((resolve) =>
    execFile(program === "node" ? process.execPath : program, args, { cwd: root, env }, (error, out, err) =>
      resolve({ code: error ? error.code : 0, output: out + err }),
    ),
  );
}
