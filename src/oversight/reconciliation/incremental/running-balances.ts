import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../../db/pool.ts";
import type { Among } from "./scope.ts";

/**
 * Each entry holds its account's balance after its transfer. If each follows from the one before, and the stored
 * balance is the last, then that is the sum of all. Both queries give the accounts for which their half fails.
 */

const accountRow = z.object({ accountId: z.string() });

function lastBalance(of: FragmentSqlToken, condition = sql.fragment`true`): FragmentSqlToken {
  return sql.fragment`coalesce((
    SELECT balance_after_nano FROM ledger_postings
    WHERE account_id = ${of}.account_id AND asset = ${of}.asset AND ${condition}
    ORDER BY created_at DESC, transfer_id DESC LIMIT 1), 0)`;
}

export function brokenRunningBalances(db: Queryable, among: Among): Promise<readonly string[]> {
  const isEarlier = sql.fragment`
    created_at <= step.created_at AND (created_at, transfer_id) < (step.created_at, step.transfer_id)`;
  return db.anyFirst(sql.type(accountRow)`
    SELECT DISTINCT account_id FROM (
      SELECT account_id, asset, created_at, transfer_id, sum(amount_nano) AS change, min(balance_after_nano) AS balance
      FROM ledger_postings WHERE ${among(sql.fragment`transfer_id`)} GROUP BY transfer_id, created_at, account_id, asset
    ) step
    WHERE balance - change <> ${lastBalance(sql.fragment`step`, isEarlier)}
      OR (SELECT true FROM account_balances WHERE account_id = step.account_id AND asset = step.asset) IS NULL`);
}

export function unlikeLastEntry(db: Queryable, accounts: FragmentSqlToken): Promise<readonly string[]> {
  return db.anyFirst(sql.type(accountRow)`
    SELECT DISTINCT account_id FROM account_balances stored
    WHERE ${accounts} AND balance_nano <> ${lastBalance(sql.fragment`stored`)}`);
}
