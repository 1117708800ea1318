import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { heldUntil, isAwaitingApproval } from "../../../runtime/approvals/holds.ts";
import type { Check } from "../check.ts";

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** The oldest are enough to act on. */
const MAX_NAMED = 100;

export type Wait = {
  rule: string;
  subjectType: string;
  limitSeconds: number;
  /** Selects `id`, `since` and `what`, which completes "<subject> <id> …", for all that waits in this way. */
  waiting: FragmentSqlToken;
};

const waitRow = z.object({ id: z.string(), since: z.date(), what: z.string(), total: z.bigint() });

/** One part of `stale`. It never pauses: nothing is wrong with the books. */
export function staleCheck({ rule, subjectType, limitSeconds, waiting }: Wait): Check {
  return {
    name: "stale",
    async run({ db, found, note }) {
      const rows = await db.any(sql.type(waitRow)`
        SELECT id::text, since, what, count(*) OVER () AS total FROM (${waiting}) waiting
        WHERE since < now() - make_interval(secs => ${limitSeconds}) ORDER BY since, id LIMIT ${MAX_NAMED}`);
      if (rows[0]) note(rule, rows[0].total);
      for (const { id, since, what } of rows) {
        found({
          rule,
          subject: { type: subjectType, id },
          message: `The ${subjectType} ${id} ${what}, since ${since.toISOString()}.`,
          expected: `done by ${new Date(since.getTime() + limitSeconds * 1000).toISOString()}`,
          actual: `waiting since ${since.toISOString()}`,
          pauses: false,
        });
      }
    },
  };
}

/** A transfer's wait begins when it has somewhere to go. One of the platform's that failed has been given up. */
function unsent(purposes: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`
    SELECT id, CASE status WHEN 'pending' THEN 'is pending' ELSE 'has failed and needs retryTransfer' END AS what,
      greatest(status_changed_at, ${heldUntil(sql.fragment`transfer.id`)}, (
        SELECT max(occurred_at) FROM deal_events WHERE deal_id = transfer.deal_id AND type = 'addressSet')) AS since
    FROM ton_transfers transfer
    WHERE status <> 'confirmed' AND destination IS NOT NULL AND ${purposes}
      AND (status = 'pending' OR (purpose IN ('payout', 'refund', 'return') AND account_id IS NOT NULL))`;
}

export const approvalWait: Wait = {
  rule: "approval",
  subjectType: "approval",
  limitSeconds: DAY,
  waiting: sql.fragment`
    SELECT id, created_at AS since, 'waits for an operator' AS what FROM approvals WHERE ${isAwaitingApproval}`,
};

export const tonWaits: Wait[] = [
  {
    rule: "transfer",
    subjectType: "transfer",
    limitSeconds: 10 * MINUTE,
    waiting: unsent(sql.fragment`purpose <> 'return'`),
  },
  { rule: "return", subjectType: "transfer", limitSeconds: HOUR, waiting: unsent(sql.fragment`purpose = 'return'`) },
  {
    rule: "arrival",
    subjectType: "transfer",
    limitSeconds: 10 * MINUTE,
    waiting: sql.fragment`
      SELECT id, status_changed_at AS since, 'has left its wallet and not arrived' AS what FROM ton_transfers
      WHERE account_id IS NULL AND arrival_tx_hash IS NULL AND status = 'confirmed' AND asset <> 'JETTON'`,
  },
  {
    rule: "unclaimed",
    subjectType: "transfer",
    limitSeconds: 30 * DAY,
    waiting: sql.fragment`
      SELECT id, created_at AS since, 'has no address to go to' AS what FROM ton_transfers
      WHERE status <> 'confirmed' AND destination IS NULL`,
  },
  {
    rule: "review",
    subjectType: "deal",
    limitSeconds: DAY,
    waiting: sql.fragment`
      SELECT id, (progress #>> '{reminders,since}')::timestamptz AS since, 'waits for reviewDeposit' AS what
      FROM deals WHERE waiting_for = 'depositReview'`,
  },
  {
    rule: "wake-up",
    subjectType: "workflow",
    limitSeconds: 10 * MINUTE,
    waiting: sql.fragment`
      SELECT workflow_id AS id, min(due_at) AS since, 'is due to be woken' AS what FROM wakeups GROUP BY workflow_id`,
  },
];
