import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { bundleWorkflowCode, DefaultLogger, type WorkflowBundle } from "@temporalio/worker";

export const BUILT_BUNDLE = "workflows/bundle.js";

/** Bundles the sources in a checkout. The built package has its bundle already. */
export async function bundleWorkflows(): Promise<WorkflowBundle> {
  const root = new URL("../../", import.meta.url);
  if (import.meta.url.endsWith(".js")) return { code: await readFile(new URL(BUILT_BUNDLE, root), "utf8") };
  const workflowsPath = fileURLToPath(new URL("workflows/index.ts", root));
  return bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger("ERROR") });
}
