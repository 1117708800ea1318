import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Transaction } from "../../../db/pool.ts";
import { inSnapshot } from "../../../db/snapshot.ts";
import { matchAccounts } from "../../../ledger/service-accounts.ts";
import { formatUgx, UGX } from "../../../matchmaking/rules/index.ts";
import { type Provider, ProviderError } from "../../../rails/mobile-money/provider.ts";
import { heldUntil } from "../../../runtime/approvals/holds.ts";
import { runningTotal } from "../../totals.ts";
import type { Check, CheckContext } from "../check.ts";
import { changedAccounts, dueBlocks, type Scope, within } from "../incremental/scope.ts";
import type { Wait } from "./stale.ts";

/** One finding pauses payments, and this many are enough to act on. */
const MAX_NAMED = 1000;

/** `figures` selects `id`, `expected` and `actual` for every subject. */
type Rule = { rule: string; subjectType: string; what: string; figures: FragmentSqlToken };

function balanceOf(account: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`coalesce((SELECT balance_nano FROM account_balances WHERE account_id = ${account} AND asset = ${UGX}), 0)`;
}

/** What a player's entries or withdrawals should have on hold, against what the ledger holds on that account. */
function heldFor(accountPrefix: string, owed: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`
    SELECT id, sum(expected) AS expected, sum(actual) AS actual FROM (
      SELECT ${accountPrefix} || player_id AS id, amount AS expected, 0 AS actual FROM ${owed}
      UNION ALL
      SELECT account_id, 0, amount_nano FROM ledger_holds WHERE status = 'open' AND starts_with(account_id, ${accountPrefix})
    ) sides GROUP BY id`;
}

function escrowRule(sessions: FragmentSqlToken): Rule {
  return {
    rule: "escrow",
    subjectType: "session",
    what: "its escrow",
    figures: sql.fragment`
      SELECT id, CASE WHEN settled_at IS NULL THEN 2 * stake ELSE 0 END AS expected,
        ${balanceOf(sql.fragment`${matchAccounts.escrow("")} || game_sessions.id`)} AS actual
      FROM game_sessions WHERE ${sessions}`,
  };
}

const holdRules: Rule[] = [
  {
    rule: "stake-holds",
    subjectType: "account",
    what: "its holds for queued entries",
    figures: heldFor(matchAccounts.feeExempt(""), sql.fragment`matchmaking_queue WHERE status = 'queued'`),
  },
  {
    rule: "withdrawal-holds",
    subjectType: "account",
    what: "its holds for pending withdrawals",
    figures: heldFor(
      matchAccounts.winnings(""),
      sql.fragment`momo_payments WHERE status = 'pending' AND kind = 'disbursement'`,
    ),
  },
];

function paymentsRule(settled: FragmentSqlToken): Rule {
  return {
    rule: "payments",
    subjectType: "account",
    what: "its balance, going by the settled payments and the recorded float, and leaving adjustments aside,",
    figures: sql.fragment`
      SELECT ${matchAccounts.external}::text AS id,
        ${settled} - (SELECT coalesce(sum(change), 0) FROM momo_float_movements) AS expected,
        ${balanceOf(sql.fragment`${matchAccounts.external}`)} - (
          SELECT coalesce(sum((
            SELECT sum(amount_nano) FILTER (WHERE account_id = ${matchAccounts.external}) FROM ledger_postings
            WHERE transfer_id = adjustment.id AND created_at = adjustment.created_at)), 0)
          FROM ledger_transfers adjustment WHERE type = 'ADJUSTMENT' AND by_service) AS actual`,
  };
}

const allRules = [
  escrowRule(sql.fragment`true`),
  ...holdRules,
  paymentsRule(sql.fragment`(
    SELECT coalesce(sum(CASE kind WHEN 'collection' THEN -amount ELSE amount END), 0)
    FROM momo_payments WHERE status = 'succeeded')`),
];

/** A session that has been settled since the checkpoint is known by the entries on its escrow. */
async function* rulesIn(tx: Transaction, scope: Scope, signal: AbortSignal): AsyncGenerator<Rule> {
  const prefix = matchAccounts.escrow("");
  yield escrowRule(sql.fragment`settled_at IS NULL`);
  for await (const accounts of changedAccounts({ db: tx, signal }, scope)) {
    const ids = accounts.filter((id) => id.startsWith(prefix)).map((id) => id.slice(prefix.length));
    if (ids.length > 0) yield escrowRule(sql.fragment`id = ANY(${sql.array(ids, "uuid")})`);
  }
  for await (const block of dueBlocks({ db: tx, signal }, scope, ["game_sessions", "position"])) {
    yield escrowRule(within(block)(sql.fragment`position`));
  }
  yield* holdRules;
  yield paymentsRule(runningTotal("payments", "UGX"));
}

const differenceRow = z.object({ id: z.string(), expected: z.bigint(), actual: z.bigint() });

function checkBooks({ db, found, scope, signal }: CheckContext): Promise<void> {
  return inSnapshot(db, async (tx) => {
    for await (const { rule, subjectType: type, what, figures } of scope ? rulesIn(tx, scope, signal) : allRules) {
      const differences = await tx.any(sql.type(differenceRow)`
        SELECT id::text, expected, actual FROM (${figures}) figures WHERE expected <> actual ORDER BY 1 LIMIT ${MAX_NAMED}`);
      for (const { id, expected, actual } of differences) {
        const message = `For the ${type} ${id}, ${what} should be ${formatUgx(expected)}, not ${formatUgx(actual)}.`;
        found({ rule, subject: { type, id }, message, expected, actual, pauses: true });
      }
    }
  });
}

/** They are only reported: the provider's fees and the platform's own top-ups move them too. */
async function noteBalances(provider: Provider, { note }: CheckContext): Promise<void> {
  try {
    for (const [kind, balance] of Object.entries(await provider.balances())) note(`${provider.name}.${kind}`, balance);
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    note(provider.name, error.message);
  }
}

export function matchmakingCheck(providers: Provider[]): Check {
  return {
    name: "matchmaking",
    async run(context) {
      await checkBooks(context);
      for (const provider of providers) await noteBalances(provider, context);
    },
  };
}

/** Each payment has its own review period, fixed when it was made. */
export const momoWait: Wait = {
  rule: "momo-payment",
  subjectType: "momo_payment",
  limitSeconds: 0,
  waiting: sql.fragment`
    SELECT id, 'has no final answer and waits for an operator' AS what,
      greatest(review_at, ${heldUntil(sql.fragment`momo_payments.id::text`)} + (review_at - created_at)) AS since
    FROM momo_payments WHERE status = 'pending'`,
};
