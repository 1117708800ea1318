import type pg from "pg";
import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { jsonb } from "../db/json.ts";
import type { Transaction } from "../db/pool.ts";
import { preparedWrite } from "../db/prepared.ts";
import type { Origin } from "./model.ts";
import { accountsOf, type Prepared } from "./prepare.ts";
import { serviceAccount } from "./service-accounts.ts";
import { jsonRow, queryJson, type Session, storedTime } from "./session.ts";
import { type BalanceState, balanceKey, type Guess, lockedState, WorkingSet } from "./working-set.ts";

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

export async function lock(tx: Session, needs: Needs): Promise<WorkingSet> {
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
  return new WorkingSet(state);
}

/** Locks one account and ends its expired holds. Throws unless it exists. */
export async function lockAccount(tx: Session, id: string): Promise<WorkingSet> {
  const set = await lock(tx, { ...needsOf([]), accounts: new Set([id]) });
  set.account(id);
  return set;
}

/** For rows with no bigint in them. Writing and reading them is a quarter faster than with `jsonb`. */
function plainJson(rows: readonly object[]): FragmentSqlToken {
  return sql.fragment`${JSON.stringify(rows)}::json`;
}

function balanceRows(balances: Iterable<BalanceState>): FragmentSqlToken {
  return plainJson(Array.from(balances, (row) => ({ ...row, ledger: `${row.ledger}`, held: `${row.held}` })));
}

function changedRows({ changes }: WorkingSet): FragmentSqlToken {
  return sql.fragment`${plainJson(changes.transfers)}, ${plainJson(changes.postings)}, ${balanceRows(changes.balances)}`;
}

function writeArguments(origin: Origin, set: WorkingSet): FragmentSqlToken {
  const { lockedIn, now, changes } = set;
  return sql.fragment`
    ${lockedIn}, ${now.toISOString()}, ${origin === "service"}, ${changedRows(set)},
    ${jsonb([...changes.placedHolds])}, ${jsonb(changes.endedHolds)}`;
}

const tryWriteQuery = sql.prepared("ledger_try_write", jsonRow);

/** False, with nothing written, when another transaction has taken one of the keys since `lock`. */
export async function tryWrite(tx: Session, origin: Origin, set: WorkingSet): Promise<boolean> {
  const query = tryWriteQuery`SELECT ledger_try_write(${writeArguments(origin, set)})::text AS json`;
  const [written] = await queryJson(tx, z.boolean(), query);
  return written === true;
}

/** Goes to Postgres with the commit, which fails if one of the keys was taken. */
export async function writeWithCommit(tx: Transaction, origin: Origin, set: WorkingSet): Promise<true> {
  await tx.query(preparedWrite`SELECT ledger_write(${writeArguments(origin, set)})`);
  return true;
}

const writtenAt = storedTime.nullable();
const writeIfUnchangedQuery = sql.prepared("ledger_write_if_unchanged", jsonRow);

/** Commits by itself, and returns the transfers' time. Null, with nothing written, if the guess was wrong or a key is taken. */
export async function writeIfUnchanged(
  db: Session,
  origin: Origin,
  guess: Guess,
  set: WorkingSet,
): Promise<Date | null> {
  const snapshots = Object.fromEntries(guess.accounts.map(({ id, snapshot }) => [id, snapshot]));
  const query = writeIfUnchangedQuery`
    SELECT coalesce(to_json(ledger_write_if_unchanged(${jsonb(snapshots)}, ${balanceRows(guess.balances)},
      ${origin === "service"}, ${changedRows(set)})), 'null')::text AS json`;
  const [at] = await queryJson(db, writtenAt, query);
  return at ?? null;
}

export function isTakenKey(error: unknown): boolean {
  const { code, constraint = "" } = error as pg.DatabaseError;
  return code === "23505" && ["ledger_transfers_tx_ref_key", "ledger_holds_pkey"].includes(constraint);
}
