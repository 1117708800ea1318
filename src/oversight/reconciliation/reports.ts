import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { type Page, type PageRequest, toPage } from "../../common/paging.ts";
import { jsonb } from "../../db/json.ts";
import type { Queryable } from "../../db/pool.ts";

const REPORT_RETENTION_DAYS = 400;

const reportedFinding = z.object({
  check: z.string(),
  rule: z.string(),
  subject: z.object({ type: z.string(), id: z.string() }),
  message: z.string(),
  expected: z.string(),
  actual: z.string(),
  pauses: z.boolean(),
});
export type ReportedFinding = z.infer<typeof reportedFinding>;

const checkResult = z.object({
  check: z.string(),
  complete: z.boolean().describe("False if it could not finish, which is also a finding"),
  findingCount: z.int().min(0).describe("Counts those too that the report has no room for"),
  figures: z.record(z.string(), z.string()),
});
export type CheckResult = z.infer<typeof checkResult>;

export const reportKind = z.enum(["full", "incremental"]);
export type ReportKind = z.infer<typeof reportKind>;

export const reportSummary = z.object({
  id: z.string(),
  kind: reportKind.describe("Whether it checked everything, or what is open or has changed and a slice of the rest"),
  ok: z.boolean(),
  startedAt: z.date(),
  finishedAt: z.date(),
  checks: z.array(checkResult),
});
export type ReportSummary = z.infer<typeof reportSummary>;

export const report = reportSummary.extend({ findings: z.array(reportedFinding) });
export type Report = z.infer<typeof report>;

const summaryColumns = sql.fragment`id, kind, ok, started_at, finished_at, checks`;

/** Of two attempts at one run, the first to finish stands. */
export async function storeReport(db: Queryable, draft: Omit<Report, "finishedAt">): Promise<void> {
  await db.query(sql.unsafe`
    INSERT INTO reconciliation_reports (id, kind, ok, checks, findings, started_at)
    VALUES (${draft.id}, ${draft.kind}, ${draft.ok}, ${jsonb(draft.checks)}, ${jsonb(draft.findings)},
      ${draft.startedAt.toISOString()})
    ON CONFLICT (id) DO NOTHING`);
}

export async function readReport(db: Queryable, id: string): Promise<Report> {
  const stored = await db.maybeOne(sql.type(report)`
    SELECT ${summaryColumns}, findings FROM reconciliation_reports WHERE id = ${id}`);
  if (!stored) throw new HoldfastError("NOT_FOUND", `There is no report ${id}. One is stored when its run ends.`);
  return stored;
}

/** Newest first. */
export async function listReports(db: Queryable, { limit, cursor }: PageRequest): Promise<Page<ReportSummary>> {
  const rows = await db.any(sql.type(reportSummary.extend({ position: z.bigint() }))`
    SELECT ${summaryColumns}, position FROM reconciliation_reports
    WHERE ${cursor === undefined ? sql.fragment`true` : sql.fragment`position < ${cursor}`}
    ORDER BY position DESC LIMIT ${limit + 1}`);
  const { items, nextCursor } = toPage(rows, limit, ({ position }) => position);
  return { items: items.map(({ position: _, ...summary }) => summary), nextCursor };
}

/** Returns how many were deleted. A pause or an alert that one of them caused is kept. */
export async function pruneReports(db: Queryable): Promise<number> {
  const { rowCount } = await db.query(sql.unsafe`
    DELETE FROM reconciliation_reports WHERE finished_at < now() - make_interval(days => ${REPORT_RETENTION_DAYS})`);
  return rowCount;
}
