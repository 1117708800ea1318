import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import type { Client } from "@temporalio/client";
import { bundleWorkflowCode, DefaultLogger, type WorkflowBundle } from "@temporalio/worker";
import { PAYLOAD_LIMIT_GLOBAL } from "../runtime/temporal/input-size.ts";

export const BUILT_BUNDLE = "workflows/bundle.js";
const GRPC_MESSAGE_BYTES = 4 * 1024 * 1024;

/** Bundles the sources in a checkout. The built package has its bundle already. */
export async function bundleWorkflows(): Promise<WorkflowBundle> {
  const root = new URL("../../", import.meta.url);
  if (import.meta.url.endsWith(".js")) return { code: await readFile(new URL(BUILT_BUNDLE, root), "utf8") };
  const workflowsPath = fileURLToPath(new URL("workflows/index.ts", root));
  const workflowInterceptorModules = [fileURLToPath(new URL("workflows/support/interceptors.ts", root))];
  return bundleWorkflowCode({ workflowsPath, workflowInterceptorModules, logger: new DefaultLogger("ERROR") });
}

/** Tells the workflows how large an update they can still reject on this server. The SDK has no option for that. */
export async function withPayloadLimit({ code }: WorkflowBundle, temporal: Client): Promise<WorkflowBundle> {
  const { namespaceInfo } = await temporal.workflowService.describeNamespace({ namespace: temporal.options.namespace });
  const limitBytes = Math.min(Number(namespaceInfo?.limits?.blobSizeLimitError ?? 0), GRPC_MESSAGE_BYTES);
  if (limitBytes === 0) return { code };
  // Last in the code, so that no line of the source map moves.
  const end = code.lastIndexOf("//# sourceMappingURL=");
  return { code: `${code.slice(0, end)}globalThis.${PAYLOAD_LIMIT_GLOBAL} = ${limitBytes};\n${code.slice(end)}` };
}
