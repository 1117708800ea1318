import { setTimeout as sleep } from "node:timers/promises";
import { type DatabasePoolConnection, type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Database, Queryable, Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";
import { isLockTimeout } from "./faults.ts";

/** How long work on the pool waits for a lock. Whoever waits holds a connection, so few may wait long. */
export const lockWaitsMilliseconds = {
  /** Enough for the commits of other processes. */
  usual: 100,
  /** For work that has met a lock before, or that many may be doing at once. */
  brief: 5,
  /** For one at a time, which keeps a place in line for an account that is never free. */
  inLine: 2_000,
};

/** Above the statement timeout. A call that has waited this long for anything is answered. */
export const GIVE_UP_MILLISECONDS = 30_000;

const MAX_PAUSE_MILLISECONDS = 500;

/** A commit and an account change may each wait in line, and the others need a connection too. */
export function canSpareConnection(db: Database): boolean {
  return (db.configuration.maxPoolSize ?? 0) > 2;
}

/** Lasts to the end of the transaction, so it is only for the ledger's own. */
export function lockWaitLimit(milliseconds: number): FragmentSqlToken {
  return sql.fragment`set_config('lock_timeout', ${`${milliseconds}`}, true)`;
}

export async function limitLockWaits(tx: Transaction, milliseconds: number): Promise<void> {
  await tx.query(preparedWrite`SELECT ${lockWaitLimit(milliseconds)}`);
}

/** Slonik ends a connection whose work throws. After a lock timeout it is sound, and a new one costs many commits. */
export async function onConnection<Result>(
  db: Database,
  work: (connection: DatabasePoolConnection) => Promise<Result>,
) {
  const settled = await db.connect((connection) =>
    work(connection).then(
      (result) => ({ result }),
      (error: unknown) => (isLockTimeout(error) ? { error } : Promise.reject(error)),
    ),
  );
  if ("error" in settled) throw settled.error;
  return settled.result;
}

export function inTransaction<Result>(db: Database, work: (tx: Transaction) => Promise<Result>): Promise<Result> {
  return onConnection(db, (connection) => connection.transaction(work));
}

/** Those of the accounts that another transaction has locked. It locks the others, and waits for none. */
export function busyAccounts(db: Queryable, accounts: Iterable<string>): Promise<string[]> {
  return db.oneFirst(sql.type(z.object({ busy: z.array(z.string()) }))`
    SELECT ledger_busy_accounts(${sql.array([...accounts], "text")}) AS busy
    FROM ${lockWaitLimit(lockWaitsMilliseconds.brief)}`);
}

/** Transactions that give their connection back while they wait for a lock, and begin again. */
export function politeTransactions(db: Database) {
  let isLineFree = canSpareConnection(db);
  return async <Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result> => {
    const deadline = performance.now() + GIVE_UP_MILLISECONDS;
    for (let pause = 10; ; pause = Math.min(2 * pause, MAX_PAUSE_MILLISECONDS)) {
      const isInLine = isLineFree;
      isLineFree = false;
      try {
        return await inTransaction(db, async (tx) => {
          await limitLockWaits(tx, lockWaitsMilliseconds[isInLine ? "inLine" : "brief"]);
          return work(tx);
        });
      } catch (error) {
        if (!isLockTimeout(error) || performance.now() > deadline) throw error;
      } finally {
        if (isInLine) isLineFree = true;
      }
      await sleep(pause);
    }
  };
}
