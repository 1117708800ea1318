import { type PrimitiveValueExpression, type QuerySqlToken, sql } from "slonik";
import { z } from "zod";
import { toJson } from "../../common/json.ts";
import { jsonb } from "../../db/json.ts";
import type { Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";
import type { Origin } from "../rules/model.ts";
import { accountsOf, type Prepared } from "../rules/prepare.ts";
import { storedTime } from "../rules/schemas.ts";
import { type BalanceState, balanceKey, lockedState, type Reading, WorkingSet } from "../rules/working-set.ts";
import { serviceAccount } from "../service-accounts.ts";
import { lockWaitLimit } from "./locks.ts";
import { jsonRow, queryJson, type Session } from "./session.ts";

/** Everything stored that a list of operations can depend on. */
export type Needs = {
  accounts: Set<string>;
  balances: Map<string, { account: string; asset: string }>;
  txRefs: string[];
  holdIds: string[];
};

export function needsOf(operations: readonly Prepared[]): Needs {
  const needs: Needs = { accounts: new Set(), balances: new Map(), txRefs: [], holdIds: [] };
  const needBalance = (part: { account: string; asset: string }) =>
    needs.balances.set(balanceKey(part.account, part.asset), part);
  for (const operation of operations) {
    if (operation.kind === "release") {
      needs.holdIds.push(operation.hold);
    } else if (operation.kind === "hold") {
      needs.accounts.add(operation.account);
      needs.holdIds.push(operation.id);
      needBalance(operation);
    } else {
      for (const account of accountsOf(operation)) needs.accounts.add(account);
      for (const part of [...operation.entries, ...(operation.guards ?? [])]) needBalance(part);
      for (const { hold } of operation.entries) if (hold) needs.holdIds.push(hold);
      needs.txRefs.push(operation.txRef);
      if (operation.reverses) needs.txRefs.push(operation.reverses);
    }
  }
  return needs;
}

/** Inserts in one order, so that two transactions that open the same accounts cannot deadlock. */
export async function insertServiceAccounts(tx: Session, ids: Iterable<string>): Promise<void> {
  const wanted = [...ids].map((id) => ({ id, ...serviceAccount(id) }));
  if (wanted.length === 0) return;
  // Without NOT EXISTS, every account that is already open would use up a number.
  await tx.query(preparedWrite`
    INSERT INTO ledger_accounts (id, book_id, policy)
    SELECT id, book, policy FROM jsonb_to_recordset(${jsonb(wanted)}) AS wanted (id text, book text, policy text)
    WHERE NOT EXISTS (SELECT FROM ledger_accounts WHERE id = wanted.id OFFSET 0)
    ORDER BY id COLLATE "C"
    ON CONFLICT (id) DO NOTHING`);
}

const lockQuery = sql.prepared("ledger_lock", jsonRow);

export async function lock(tx: Session, needs: Needs): Promise<WorkingSet<Reading>> {
  const balances = [...needs.balances.values()];
  const balanceAccounts = balances.map((balance) => balance.account);
  const balanceAssets = balances.map((balance) => balance.asset);
  const [state] = await queryJson(
    tx,
    lockedState,
    lockQuery`
    SELECT ledger_lock(
      ${sql.array([...needs.accounts], "text")}, ${sql.array(balanceAccounts, "text")},
      ${sql.array(balanceAssets, "text")}, ${sql.array(needs.txRefs, "uuid")}, ${sql.array(needs.holdIds, "uuid")}
    )::text AS json`,
  );
  if (!state) throw new Error("ledger_lock returned no row");
  return WorkingSet.fromLocked(state);
}

/** Locks one account and ends its expired holds. Throws unless it exists. */
export async function lockAccount(tx: Session, id: string): Promise<WorkingSet<Reading>> {
  const set = await lock(tx, { ...needsOf([]), accounts: new Set([id]) });
  set.account(id);
  return set;
}

/** `toJson`, which looks for bigints in every field, takes a quarter longer. */
function balanceRows(balances: Iterable<BalanceState>): string {
  const rows = Array.from(balances, ({ account, asset, ledger, held, notBefore, lastTransfer, lastPlace }) => {
    return { account, asset, ledger: `${ledger}`, held: `${held}`, notBefore, lastTransfer, lastPlace };
  });
  return JSON.stringify(rows);
}

function writeArguments(origin: Origin, { reading, start, changes }: WorkingSet) {
  return [
    reading?.lockedIn ?? null,
    reading?.now.toISOString() ?? null,
    JSON.stringify(Object.fromEntries(start.accounts.map(({ id, snapshot }) => [id, snapshot]))),
    balanceRows(start.balances),
    toJson(start.holds),
    toJson(start.transfers),
    origin === "service",
    JSON.stringify(changes.transfers),
    JSON.stringify(changes.postings),
    balanceRows(changes.balances),
    toJson([...changes.placedHolds]),
    toJson(changes.endedHolds),
  ];
}

const WRITE_ARGUMENTS = 12;

/** The ledger's only write. It gives NULL, with nothing written, unless the set's starting state is the stored one. */
const ledgerWrite = sql.fragment`ledger_write(${sql.join(Array(WRITE_ARGUMENTS).fill(null), sql.fragment`, `)})`;
const selectWrite = sql.fragment`SELECT json_build_object('at', ${ledgerWrite})::text AS json`;
const writeQuery = sql.prepared("ledger_checked_write", jsonRow)`${selectWrite}`;
const limitedWriteQuery = sql.prepared("ledger_limited_write", jsonRow)`${selectWrite} FROM ${lockWaitLimit(0)}`;
const requiredWriteQuery = preparedWrite`SELECT ledger_require_written(${ledgerWrite})`;
const writtenRow = z.object({ at: storedTime.nullable() });

/** The statements above are composed once, since slonik numbers the placeholders anew for every fragment. */
function withValues(query: QuerySqlToken, values: PrimitiveValueExpression[]): QuerySqlToken {
  return Object.freeze({ ...query, values });
}

/**
 * Returns the time of the write. Null, with nothing written, means that the starting state has changed or a key is
 * taken. A write that is a transaction by itself can bring a limit on its waits for locks.
 */
export async function write(db: Session, origin: Origin, set: WorkingSet, lockWaitMilliseconds?: number) {
  const values = writeArguments(origin, set);
  const query =
    lockWaitMilliseconds === undefined
      ? withValues(writeQuery, values)
      : withValues(limitedWriteQuery, [...values, `${lockWaitMilliseconds}`]);
  const [written] = await queryJson(db, writtenRow, query);
  return written?.at ?? null;
}

/** Goes to Postgres with the commit, which fails where `write` would give null. */
export async function writeWithCommit(tx: Transaction, origin: Origin, set: WorkingSet): Promise<void> {
  await tx.query(withValues(requiredWriteQuery, writeArguments(origin, set)));
}
