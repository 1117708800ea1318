import type { Logger } from "../../common/log.ts";
import type { Database } from "../../db/pool.ts";
import { recountTotals } from "../totals.ts";
import type { Check, CheckName, Finding } from "./check.ts";
import { Findings } from "./findings.ts";
import { dropCheckpoint, type Plan, planRun } from "./incremental/checkpoint.ts";
import type { Scope } from "./incremental/scope.ts";
import {
  type CheckResult,
  type Report,
  type ReportedFinding,
  type ReportKind,
  readReport,
  storeReport,
} from "./reports.ts";

export type Run = { db: Database; log: Logger; signal: AbortSignal; scope?: Scope | undefined };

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

async function runParts({ db, log, signal, scope }: Run, check: CheckName, parts: readonly Check[]) {
  const findings = new Findings(check);
  const result: CheckResult = { check, complete: true, findingCount: 0, figures: {} };
  for (const part of parts) {
    try {
      await part.run({
        db,
        signal,
        scope,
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

/** These read only what is open, and all of it each time, so the checkpoint says nothing about them. */
const alwaysWhole: readonly CheckName[] = ["workflows", "stale"];

/** Damage that stops either step must not stop the checks, which are there to name it. */
async function prepare({ db, log }: Run, wanted: ReportKind): Promise<Plan> {
  const plan = await planRun(db, wanted).catch((error: unknown): Plan => {
    log.warn({ err: error }, "could not read the checkpoint; checking everything");
    return { scope: undefined, storeCheckpoint: async () => {} };
  });
  // The totals belong to the first slot.
  if (!plan.scope || plan.scope.slots.includes(0)) {
    await recountTotals(db).catch((error: unknown) => log.warn({ err: error }, "could not recount the running totals"));
  }
  return plan;
}

/**
 * Runs the checks and stores their report under this id. An incremental run is full unless a checkpoint stands. Only
 * a run in which every check of the books finished and found nothing stores one.
 */
export async function reconcile(
  run: Run,
  checks: readonly Check[],
  id: string,
  wanted: ReportKind = "full",
): Promise<Report> {
  const startedAt = new Date();
  // Before the plan, since this is where a restore is noticed.
  const outcomes = [
    await runChecks(
      run,
      checks.filter(({ name }) => name === "workflows"),
    ),
  ];
  const { scope, storeCheckpoint } = await prepare(run, wanted);
  let isVerified = true;
  for (const [name, parts] of Map.groupBy(checks, ({ name }) => name)) {
    if (name === "workflows") continue;
    const outcome = await runChecks({ ...run, scope }, parts);
    outcomes.push(outcome);
    if (outcome.ok || alwaysWhole.includes(name)) continue;
    isVerified = false;
    if (outcome.findings.some(({ rule }) => rule !== INCOMPLETE_RULE)) await dropCheckpoint(run.db);
  }
  if (isVerified) await storeCheckpoint();

  const findings = outcomes.flatMap((outcome) => outcome.findings);
  const results = outcomes.flatMap((outcome) => outcome.checks);
  const kind = scope ? "incremental" : "full";
  await storeReport(run.db, { id, kind, startedAt, ok: findings.length === 0, checks: results, findings });
  return readReport(run.db, id);
}
