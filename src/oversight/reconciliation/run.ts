import type { Logger } from "../../common/log.ts";
import type { Database } from "../../db/pool.ts";
import type { Check, CheckName, Finding } from "./check.ts";
import { Findings } from "./findings.ts";
import { type CheckResult, type Report, type ReportedFinding, readReport, storeReport } from "./reports.ts";

export type Run = { db: Database; log: Logger; signal: AbortSignal };

export const INCOMPLETE_RULE = "incomplete";

function incomplete(check: CheckName, error: unknown): Finding {
  const reason = (error instanceof Error ? error.message : String(error)).slice(0, 500).toWellFormed();
  return {
    rule: INCOMPLETE_RULE,
    subject: { type: "check", id: check },
    message: `The check ${check} could not finish: ${reason.replaceAll("\0", "")}`,
    expected: "complete",
    actual: "incomplete",
    pauses: false,
    // A lasting outage alerts once an hour at most.
    cause: `${check}:${INCOMPLETE_RULE}:${new Date().toISOString().slice(0, 13)}`,
  };
}

async function runParts({ db, log, signal }: Run, check: CheckName, parts: readonly Check[]) {
  const findings = new Findings(check);
  const result: CheckResult = { check, complete: true, findingCount: 0, figures: {} };
  for (const part of parts) {
    try {
      await part.run({
        db,
        signal,
        found: (finding) => findings.add(finding),
        note: (name, figure) => {
          result.figures[name] = String(figure);
        },
      });
    } catch (error) {
      signal.throwIfAborted();
      log.warn({ err: error, check }, "a check could not finish");
      result.complete = false;
      findings.add(incomplete(check, error));
    }
  }
  await findings.raise(db);
  return { result: { ...result, findingCount: findings.count }, findings: findings.list() };
}

/** Runs the checks in turn. Each one's findings alert and pause as soon as it ends. */
export async function runChecks(
  run: Run,
  checks: readonly Check[],
): Promise<Pick<Report, "ok" | "checks" | "findings">> {
  const results: CheckResult[] = [];
  const findings: ReportedFinding[] = [];
  for (const [name, parts] of Map.groupBy(checks, ({ name }) => name)) {
    const outcome = await runParts(run, name, parts);
    results.push(outcome.result);
    findings.push(...outcome.findings);
  }
  return { ok: findings.length === 0, checks: results, findings };
}

/** Runs the checks and stores their report under this id. */
export async function reconcile(run: Run, checks: readonly Check[], id: string): Promise<Report> {
  const startedAt = new Date();
  await storeReport(run.db, { id, startedAt, ...(await runChecks(run, checks)) });
  return readReport(run.db, id);
}
