import type { Database, Transaction } from "../db/pool.ts";
import type { Origin, Outcome } from "./model.ts";
import { applyAll, attempt, type Items, isRefused, untilKeysAreClaimed } from "./post.ts";
import type { PreparedTransfer } from "./prepare.ts";
import { RecentState } from "./recent-state.ts";
import { isTakenKey, needsOf, writeIfUnchanged, writeWithCommit } from "./store.ts";
import { type Guess, WorkingSet } from "./working-set.ts";

const ORIGIN = "caller";
/** A wrong guess wastes a round trip, and where processes share accounts most guesses are wrong. */
const COMMITS_AFTER_WRONG_GUESS = 30;

/** One that depends on no stored hold or transfer, nor on the time. */
function isPlainTransfer(item: Items[number]): item is PreparedTransfer {
  return !isRefused(item) && item.kind === "transfer" && !item.reverses && item.entries.every((entry) => !entry.hold);
}

/** Posts callers' operations, each list in a transaction of its own. */
export class Committer {
  readonly #db: Database;
  readonly #recent = new RecentState();
  #commitsUntilGuess = 0;

  constructor(db: Database) {
    this.#db = db;
  }

  async commit(items: Items, atomic: boolean): Promise<Outcome[]> {
    if (this.#commitsUntilGuess > 0) this.#commitsUntilGuess--;
    else if (items.length > 0 && items.every(isPlainTransfer)) {
      const guess = this.#recent.guess(needsOf(items));
      const outcomes = guess && (await this.#commitOnGuess(items, guess));
      if (outcomes) return outcomes;
    }
    return this.#lockAndCommit(items, atomic);
  }

  /** One round trip. Null means that nothing was written. A refusal must rest on what is stored, so it is null too. */
  async #commitOnGuess(items: Items, guess: Guess): Promise<Outcome[] | null> {
    const set = WorkingSet.fromGuess(guess);
    const outcomes = applyAll(set, ORIGIN, items);
    if (outcomes.some(isRefused)) return null;
    const at = await writeIfUnchanged(this.#db, ORIGIN, guess, set);
    if (!at) {
      this.#commitsUntilGuess = COMMITS_AFTER_WRONG_GUESS;
      return null;
    }
    this.#recent.remember(set);
    return outcomes.map((outcome) => ({ ...outcome, at }));
  }

  /** Two round trips: one to lock and read, and one to write and commit. */
  #lockAndCommit(items: Items, atomic: boolean): Promise<Outcome[]> {
    const write = (tx: Transaction, origin: Origin, set: WorkingSet) => {
      this.#recent.remember(set);
      return writeWithCommit(tx, origin, set);
    };
    return untilKeysAreClaimed(items, () =>
      this.#db
        .transaction((tx) => attempt(tx, items, { origin: ORIGIN, atomic }, write))
        .catch((error: unknown) => (isTakenKey(error) ? null : Promise.reject(error))),
    );
  }
}
