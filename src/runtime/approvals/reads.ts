import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { optional } from "../../common/input.ts";
import { type Page, pageInput, toPage } from "../../common/paging.ts";
import type { Queryable } from "../../db/pool.ts";
import { isAwaitingApproval } from "./holds.ts";
import { type ApprovalView, approvalStatus, approvalView } from "./messages.ts";

const time = z.date().transform((date) => date.toISOString());
const approvalRow = approvalView.extend({ createdAt: time, decidedAt: time.nullable(), position: z.bigint() });

const status = sql.fragment`CASE WHEN status = 'pending' AND closed_at IS NOT NULL THEN 'superseded' ELSE status END`;

/**
 * Every proven action counts but for those that steer no money, so a new kind of ruling does too. A claimed name never
 * does: anyone could otherwise bar every operator.
 */
const involved = sql.fragment`ARRAY(
  SELECT DISTINCT actor_id FROM audit_log
  WHERE audit_log.subject_id = ANY(related_ids || approvals.subject_id || payment_id) AND actor_proven
    AND action NOT LIKE 'approval.%' AND action <> 'deal.deadlineExtended')`;

function selectApprovals(db: Queryable, clauses: FragmentSqlToken) {
  return db.any(sql.type(approvalRow)`
    SELECT id, ${status} AS status, asset, amount::text, destination, memo, purpose, payment_id, cause,
      jsonb_build_object('type', subject_type, 'id', subject_id) AS subject, ${involved} AS involved,
      decided_by, reason, created_at, decided_at, position
    FROM approvals ${clauses}`);
}

export async function readApproval(db: Queryable, id: string): Promise<ApprovalView> {
  const [approval] = await selectApprovals(db, sql.fragment`WHERE id = ${id}`);
  if (!approval) throw new HoldfastError("NOT_FOUND", `There is no approval ${id}.`);
  return approval;
}

export const approvalFilter = pageInput.extend({ status: optional(approvalStatus).describe("`pending` unless given") });

/** Those that wait come oldest first, and the others newest first. */
export async function listApprovals(
  db: Queryable,
  filter: z.output<typeof approvalFilter>,
): Promise<Page<ApprovalView>> {
  const { limit, cursor, status: wanted = "pending" } = filter;
  const clauses =
    wanted === "pending"
      ? sql.fragment`WHERE ${isAwaitingApproval} AND position > ${cursor ?? 0n} ORDER BY position`
      : sql.fragment`WHERE ${status} = ${wanted} AND coalesce(position < ${cursor ?? null}, true) ORDER BY position DESC`;
  return toPage(await selectApprovals(db, sql.fragment`${clauses} LIMIT ${limit + 1}`), limit, (row) => row.position);
}
