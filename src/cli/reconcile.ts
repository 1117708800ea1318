import { Command } from "commander";
import type { Report } from "../oversight/reconciliation/reports.ts";
import { listenForStop, reportError } from "./process.ts";

const COULD_NOT_RUN = 2;

function describe({ id, kind, ok, checks, findings }: Report): string {
  const lines = checks.flatMap(({ check, complete, findingCount }) => {
    const listed = findings.filter((finding) => finding.check === check);
    return [
      `${check}: ${!complete ? "incomplete" : findingCount === 0 ? "clean" : `${findingCount} found`}`,
      ...listed.map(({ message, pauses }) => `  ${message}${pauses ? " (pauses payments)" : ""}`),
      ...(findingCount > listed.length ? [`  and ${findingCount - listed.length} more`] : []),
    ];
  });
  return [...lines, `The run was ${kind}.`, `Report ${id} is ${ok ? "clean" : "not clean"}.`].join("\n");
}

async function run({ json, incremental }: { json?: boolean; incremental?: boolean }): Promise<number> {
  const { commandContext } = await import("./environment.ts");
  const { reconcileHere } = await import("../worker/reconcile.ts");
  const { INCOMPLETE_RULE } = await import("../oversight/reconciliation/run.ts");
  const { env, log } = commandContext();
  // Standard output is the report's, which also says why a check could not finish.
  log.level = "silent";
  const report = await reconcileHere(env, log, listenForStop(), incremental ? "incremental" : "full");
  console.log(json ? JSON.stringify(report, null, 2) : describe(report));
  if (report.ok) return 0;
  return report.findings.some(({ rule }) => rule !== INCOMPLETE_RULE) ? 1 : COULD_NOT_RUN;
}

export const reconcileCommand = new Command("reconcile")
  .description("check the books and store a report; exits 0 when clean, 1 on findings, 2 if it could not check")
  .option("--json", "print the report as JSON")
  .option("--incremental", "check what is open or has changed and a slice of the rest, as a scheduled run does")
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : COULD_NOT_RUN))
  .action(async (options) => {
    process.exitCode = await run(options).catch((error: unknown) => {
      reportError(error);
      return COULD_NOT_RUN;
    });
  });
