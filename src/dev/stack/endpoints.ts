import { existsSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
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
  /** Absent on testnet. */
  sandbox: z.string().optional(),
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

/** The stack that is running now on the first of these folders that has one. */
export function findFirstRunningStack(folders: string[]): { dataDir: string; endpoints: Endpoints } | undefined {
  const folder = folders.find((each) => existsSync(endpointsFile(each)) && isDataFolderInUse(each));
  if (folder === undefined) return undefined;
  const endpoints = endpointsSchema.parse(JSON.parse(readFileSync(endpointsFile(folder), "utf8")));
  return { dataDir: resolve(folder), endpoints };
}
