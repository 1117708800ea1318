import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { inSnapshot } from "../../../db/snapshot.ts";
import { floorOf, policies } from "../../../ledger/api/index.ts";
import { type Check, type CheckContext, type Finding, inBatches } from "../check.ts";
import { brokenRunningBalances, unlikeLastEntry } from "../incremental/running-balances.ts";
import { accountsIn, isOneOf, type Scope, transfersIn } from "../incremental/scope.ts";
import { inServiceBook } from "./ledger-balanced.ts";

const ENTRIES_PER_BATCH = 10_000;
const BALANCES_PER_BATCH = 2000;

const balance = z.object({ accountId: z.string(), asset: z.string(), balanceNano: z.bigint(), ours: z.boolean() });
type Balance = z.infer<typeof balance>;

const rules = {
  entries: ["a balance of", "its entries add up to"],
  holds: ["on hold", "its open holds add up to"],
  floor: ["available", "its floor is"],
} as const;

function mismatch(row: Balance, rule: keyof typeof rules, expected: bigint, actual: bigint): Finding {
  const [what, source] = rules[rule];
  const [has, should] = [formatAmount(actual, row.asset), formatAmount(expected, row.asset)];
  return {
    rule: `${rule}:${row.asset}`,
    subject: { type: "account", id: row.accountId },
    message: `Account ${row.accountId} shows ${what} ${has}, but ${source} ${should}.`,
    expected,
    actual,
    pauses: row.ours,
  };
}

const partRow = balance.extend({ sumNano: z.bigint(), lastAt: z.date(), lastTransferId: z.bigint() });
type Part = z.infer<typeof partRow>;

/** Sums the next entries by account. A batch is cut by entries, so that a busy account cannot make it slow. */
function partsAfter(tx: Transaction, accounts: FragmentSqlToken, last: Part | undefined) {
  const after = last
    ? sql.fragment`(account_id, asset, created_at, transfer_id) >
        (${last.accountId}, ${last.asset}, ${last.lastAt.toISOString()}, ${last.lastTransferId})`
    : sql.fragment`true`;
  return tx.any(sql.type(partRow)`
    SELECT part.*,
      coalesce((SELECT balance_nano FROM account_balances stored
        WHERE stored.account_id = part.account_id AND stored.asset = part.asset), 0) AS balance_nano,
      coalesce((SELECT ${inServiceBook} FROM ledger_accounts WHERE id = part.account_id), false) AS ours
    FROM (
      SELECT account_id, asset, sum(amount_nano) AS sum_nano, max(created_at) AS last_at,
        (array_agg(transfer_id ORDER BY created_at DESC, transfer_id DESC))[1] AS last_transfer_id
      FROM (
        SELECT account_id, asset, created_at, transfer_id, amount_nano FROM ledger_postings WHERE ${accounts} AND ${after}
        ORDER BY account_id, asset, created_at, transfer_id
        FETCH FIRST ${sql.literalValue(String(ENTRIES_PER_BATCH))} ROWS WITH TIES
      ) entry GROUP BY account_id, asset
    ) part ORDER BY account_id, asset`);
}

async function compareWithEntries(
  tx: Transaction,
  accounts: FragmentSqlToken,
  { found, signal }: CheckContext,
): Promise<void> {
  let open: Part | undefined;
  const close = () => {
    if (open && open.sumNano !== open.balanceNano) found(mismatch(open, "entries", open.sumNano, open.balanceNano));
  };
  for await (const part of inBatches<Part>(signal, (last) => partsAfter(tx, accounts, last))) {
    if (open?.accountId === part.accountId && open.asset === part.asset) {
      open.sumNano += part.sumNano;
    } else {
      close();
      open = part;
    }
  }
  close();
}

const storedRow = balance.extend({
  heldNano: z.bigint(),
  openNano: z.bigint(),
  reservedNano: z.bigint(),
  hasEntries: z.boolean(),
  policy: z.enum(policies),
  floor: z.bigint().nullable(),
});
type Stored = z.infer<typeof storedRow>;

function storedAfter(tx: Transaction, accounts: FragmentSqlToken, last: Stored | undefined) {
  return tx.any(sql.type(storedRow)`
    SELECT account_id, asset, balance_nano, held_nano, account.*, holds.*, first.entry IS NOT NULL AS has_entries
    FROM (
      SELECT * FROM account_balances
      WHERE ${accounts} AND (account_id, asset) > (${last?.accountId ?? ""}, ${last?.asset ?? ""})
      ORDER BY account_id, asset LIMIT ${BALANCES_PER_BATCH}
    ) stored
    CROSS JOIN LATERAL (
      SELECT policy, floor_nano AS floor, ${inServiceBook} AS ours FROM ledger_accounts WHERE id = account_id LIMIT 1
    ) account
    CROSS JOIN LATERAL (
      SELECT coalesce(sum(amount_nano), 0) AS open_nano,
        coalesce(sum(amount_nano) FILTER (WHERE expires_at IS NULL OR expires_at > now()), 0) AS reserved_nano
      FROM ledger_holds WHERE account_id = stored.account_id AND asset = stored.asset AND status = 'open'
    ) holds
    LEFT JOIN LATERAL (
      SELECT 1 AS entry FROM ledger_postings
      WHERE account_id = stored.account_id AND asset = stored.asset AND stored.balance_nano <> 0
      ORDER BY created_at LIMIT 1
    ) first ON true
    ORDER BY account_id, asset`);
}

async function checkStoredBalances(
  tx: Transaction,
  accounts: FragmentSqlToken,
  { found, signal }: CheckContext,
): Promise<void> {
  for await (const row of inBatches<Stored>(signal, (last) => storedAfter(tx, accounts, last))) {
    if (row.balanceNano !== 0n && !row.hasEntries) found(mismatch(row, "entries", 0n, row.balanceNano));
    if (row.heldNano !== row.openNano) found(mismatch(row, "holds", row.openNano, row.heldNano));
    const [floor, available] = [floorOf(row), row.balanceNano - row.reservedNano];
    if (floor !== null && available < floor) found(mismatch(row, "floor", floor, available));
  }
}

/** Adds up only the accounts whose running balances do not hold, so a busy one costs no more than its new entries. */
async function checkScope(tx: Transaction, scope: Scope, context: CheckContext): Promise<void> {
  const reader = { db: tx, signal: context.signal };
  // The planner takes every account for a small one, and would sort all of a busy one's entries to find the last.
  await tx.query(
    sql.unsafe`SELECT set_config('enable_sort', 'off', true), set_config('enable_bitmapscan', 'off', true)`,
  );
  const summed = new Set<string>();
  async function addUp(suspects: readonly string[]): Promise<void> {
    for (const id of suspects.filter((suspect) => !summed.has(suspect))) {
      summed.add(id);
      await compareWithEntries(tx, sql.fragment`account_id = ${id}`, context);
    }
  }
  for await (const among of transfersIn(reader, scope)) await addUp(await brokenRunningBalances(tx, among));
  for await (const ids of accountsIn(reader, scope)) {
    const accounts = isOneOf(sql.fragment`account_id`, ids);
    await addUp(await unlikeLastEntry(tx, accounts));
    await checkStoredBalances(tx, accounts, context);
  }
}

export const balancesCheck: Check = {
  name: "balances",
  run: (context) =>
    inSnapshot(context.db, async (tx) => {
      if (context.scope) return checkScope(tx, context.scope, context);
      await compareWithEntries(tx, sql.fragment`true`, context);
      await checkStoredBalances(tx, sql.fragment`true`, context);
    }),
};
