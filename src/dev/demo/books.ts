import { z } from "zod";
import { type Stage, say } from "./stage.ts";

const report = z.object({ findings: z.array(z.object({ message: z.string() })) });

/** The console calls the money safe only after a reconciliation. A finding here may be older than the demo. */
export async function reconcileBooks({ endpoints }: Stage): Promise<void> {
  const response = await fetch(new URL("/admin/reconciliation", endpoints.http), {
    method: "POST",
    headers: { "x-admin-token": endpoints.adminToken, "x-operator": "demo" },
  });
  if (!response.ok) throw new Error(`The demo's reconciliation gave ${response.status}: ${await response.text()}`);
  const { findings } = report.parse(await response.json());
  say(
    `\nReconciliation of the ledger, the chain and the providers finds${findings.length > 0 ? ":" : " nothing wrong."}`,
  );
  for (const { message } of findings) say(`  ${message}`);
}
