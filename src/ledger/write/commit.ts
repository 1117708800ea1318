import type { Database, Transaction } from "../../db/pool.ts";
import type { Origin, Outcome } from "../rules/model.ts";
import type { Prepared } from "../rules/prepare.ts";
import { WorkingSet } from "../rules/working-set.ts";
import { AccountsBusy, isStaleWrite } from "./faults.ts";
import {
  busyAccounts,
  canSpareConnection,
  inTransaction,
  limitLockWaits,
  lockWaitsMilliseconds,
  onConnection,
} from "./locks.ts";
import { applyAll, attempt, type Items, isRefused } from "./post.ts";
import { accountsIn } from "./queued-call.ts";
import { RecentState } from "./recent-state.ts";
import { untilWritten } from "./retries.ts";
import { lockAccount, write, writeWithCommit } from "./store.ts";

const ORIGIN = "caller";
/** A wrong guess wastes a round trip, and where processes share accounts most guesses are wrong. */
const COMMITS_AFTER_WRONG_GUESS = 30;

/** How a commit waits for locks: a short while for each, or in line for one account while it holds no other. */
export type LockWait = "usual" | "brief" | { inLineFor: string };

/** Posts callers' operations, each list in a transaction of its own. */
export class Committer {
  readonly canWaitInLine: boolean;
  readonly #db: Database;
  readonly #recent = new RecentState();
  #commitsUntilGuess = 0;

  constructor(db: Database) {
    this.#db = db;
    this.canWaitInLine = canSpareConnection(db);
  }

  async commit(items: Items, atomic: boolean, wait: LockWait): Promise<Outcome[]> {
    if (items.every(isRefused)) return [...items];
    if (this.#commitsUntilGuess > 0) this.#commitsUntilGuess--;
    else if (typeof wait === "string" && items.every((item): item is Prepared => !isRefused(item))) {
      const outcomes = await this.#commitOnGuess(items, lockWaitsMilliseconds[wait]);
      if (outcomes) return outcomes;
    }
    return this.#lockAndCommit(items, atomic, wait);
  }

  /** A failure counts as none, since the next commit meets it again and reports it. */
  busyAmong(accounts: Iterable<string>): Promise<string[]> {
    return busyAccounts(this.#db, accounts).catch(() => []);
  }

  /** One round trip. Null means that nothing was written. A refusal must rest on what is stored, so it is null too. */
  async #commitOnGuess(items: readonly Prepared[], lockWaitMilliseconds: number): Promise<Outcome[] | null> {
    const guess = this.#recent.guess(items);
    if (!guess) return null;
    const set = new WorkingSet(guess, null);
    const outcomes = applyAll(set, ORIGIN, items);
    if (outcomes.some(isRefused)) return null;
    const at = await onConnection(this.#db, (connection) => write(connection, ORIGIN, set, lockWaitMilliseconds));
    if (!at) {
      this.#commitsUntilGuess = COMMITS_AFTER_WRONG_GUESS;
      return null;
    }
    this.#recent.remember(set, at);
    return outcomes.map((outcome) => ("at" in outcome && outcome.at > at ? outcome : { ...outcome, at }));
  }

  /** Two round trips: one to lock and read, and one to write and commit. */
  #lockAndCommit(items: Items, atomic: boolean, wait: LockWait): Promise<Outcome[]> {
    const writeSet = async (tx: Transaction, origin: Origin, set: WorkingSet) => {
      this.#recent.remember(set, set.now);
      await writeWithCommit(tx, origin, set);
      return true;
    };
    return untilWritten(() =>
      inTransaction(this.#db, async (tx) => {
        if (typeof wait === "string") await limitLockWaits(tx, lockWaitsMilliseconds[wait]);
        else await waitInLine(tx, wait.inLineFor, items);
        return attempt(tx, items, { origin: ORIGIN, atomic }, writeSet);
      }).catch((error: unknown) => (isStaleWrite(error) ? { staleIn: null } : Promise.reject(error))),
    );
  }
}

/** The first lock is out of order, so waiting for any of the others could deadlock. */
async function waitInLine(tx: Transaction, account: string, items: Items): Promise<void> {
  await limitLockWaits(tx, lockWaitsMilliseconds.inLine);
  await lockAccount(tx, account);
  if ((await busyAccounts(tx, accountsIn(items))).length > 0) throw new AccountsBusy();
  await limitLockWaits(tx, lockWaitsMilliseconds.brief);
}
