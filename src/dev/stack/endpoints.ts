import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { isDataFolderInUse, writePrivateJson } from "./data-folder.ts";
import { runIfKilled } from "./guard.ts";

const endpointsSchema = z.object({
  /** host:port; the other places are URLs. */
  temporal: z.string(),
  namespace: z.string(),
  taskQueue: z.string(),
  temporalUi: z.string(),
  http: z.string(),
  sandbox: z.string(),
  database: z.string(),
  apiToken: z.string(),
  adminToken: z.string(),
  /** The variables with which any other `holdfast` command joins this stack. */
  env: z.record(z.string(), z.string()),
});

export type Endpoints = z.output<typeof endpointsSchema>;

export function endpointsFile(dataDir: string): string {
  return join(dataDir, "endpoints.json");
}

/** Says that the stack is ready, until the returned function is called or this process dies. */
export function publishEndpoints(dataDir: string, endpoints: Endpoints): () => Promise<void> {
  const file = endpointsFile(dataDir);
  const dismissGuard = runIfKilled("rm", "-f", file);
  writePrivateJson(file, endpoints);
  return () => {
    rmSync(file, { force: true });
    return dismissGuard();
  };
}

/** The endpoints of the stack that is running on this folder now, if one is. */
export function findRunningStack(dataDir: string): Endpoints | undefined {
  const file = endpointsFile(dataDir);
  if (!existsSync(file) || !isDataFolderInUse(dataDir)) return undefined;
  return endpointsSchema.parse(JSON.parse(readFileSync(file, "utf8")));
}
