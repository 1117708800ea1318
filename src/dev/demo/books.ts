import { z } from "zod";
import type { Endpoints } from "../stack/endpoints.ts";
import { type Stage, say } from "./stage.ts";

const report = z.object({ findings: z.array(z.object({ message: z.string() })) });

/** The console calls the money safe only after a reconciliation. */
export async function reconcile(endpoints: Endpoints) {
  const response = await fetch(new URL("/admin/reconciliation", endpoints.http), {
    method: "POST",
    headers: { "x-admin-token": endpoints.adminToken, "x-operator": "demo" },
  });
  if (!response.ok) throw new Error(`The demo's reconciliation gave ${response.status}: ${await response.text()}`);
  return report.parse(await response.json());
}

/** A finding here may be older than the demo. */
export async function reconcileBooks({ endpoints }: Stage): Promise<void> {
  const { findings } = await reconcile(endpoints);
  say(
    `\nReconciliation of the ledger, the chain and the providers finds${findings.length > 0 ? ":" : " nothing wrong."}`,
  );
  for (const { message } of findings) say(`  ${message}`);
}
