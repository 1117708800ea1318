import { mkdirSync, writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Endpoints } from "./endpoints.ts";

const cli = fileURLToPath(new URL(`../../cli/main${extname(import.meta.url)}`, import.meta.url));
const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

/** Puts `holdfast` and `temporal` in the data folder's `bin`, as the very programs that this stack runs on. */
export function writeLaunchers(dataDir: string, temporal: string): void {
  mkdirSync(join(dataDir, "bin"), { recursive: true });
  for (const [name, words] of Object.entries({ holdfast: [process.execPath, cli], temporal: [temporal] })) {
    writeFileSync(join(dataDir, "bin", name), `#!/bin/sh\nexec ${words.map(quoted).join(" ")} "$@"\n`, { mode: 0o755 });
  }
}

/**
 * What a caller of the stack needs. The chain's settings stay out of the shell, where they would override a `.env`
 * that is meant for a real network: `holdfast` finds them through HOLDFAST_DATA_DIR.
 */
export function shellExports(dataDir: string, endpoints: Endpoints): string {
  const variables = {
    HOLDFAST_URL: endpoints.http,
    HOLDFAST_SANDBOX_URL: endpoints.sandbox ?? "",
    HOLDFAST_DATA_DIR: dataDir,
    API_TOKEN: endpoints.apiToken,
    ADMIN_TOKEN: endpoints.adminToken,
    DATABASE_URL: endpoints.database,
    ...Object.fromEntries(Object.entries(endpoints.env).filter(([name]) => name.startsWith("TEMPORAL_"))),
  };
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}=${quoted(value)};`);
  return [...lines, `export PATH=${quoted(join(dataDir, "bin"))}:"$PATH";`].join("\n");
}
