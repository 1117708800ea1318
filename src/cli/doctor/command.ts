import { Command } from "commander";
import type { Diagnosis } from "./diagnose.ts";

const marks = { ok: "ok", warning: "WARNING", failed: "FAILED", skipped: "skipped" };

function describe({ ok, checks }: Diagnosis): string {
  const indented = (text: string) => text.replaceAll("\n", `\n${" ".repeat(9)}`);
  const lines = checks.map(({ name, status, message, advice }) =>
    indented(`${marks[status].padEnd(9)}${name}: ${message}${advice ? `\n${advice}` : ""}`),
  );
  const failed = checks.filter(({ status }) => status === "failed").length;
  return [...lines, "", ok ? "No check failed." : `${failed} of ${checks.length} checks failed.`].join("\n");
}

export const doctorCommand = new Command("doctor")
  .description("check the settings and all that they point to, and move nothing; exits 1 if a check fails")
  .option("--json", "print the checks as JSON")
  .action(async ({ json }: { json?: boolean }) => {
    const { commandContext } = await import("../environment.ts");
    const { diagnose } = await import("./diagnose.ts");
    const diagnosis = await diagnose(() => commandContext().env);
    console.log(json ? JSON.stringify(diagnosis, null, 2) : describe(diagnosis));
    if (!diagnosis.ok) process.exitCode = 1;
  });
