import { HoldfastError } from "../errors.ts";
import { isPassingFault } from "./faults.ts";
import type { Outcome } from "./model.ts";
import { type Items, isRefused } from "./post.ts";
import { accountsOf } from "./prepare.ts";

const MAX_WAITING_OPERATIONS = 10_000;
const MAX_GROUP_ENTRIES = 4_000;
const MAX_OPEN_COMMITS = 4;
/** A commit that takes this long is probably waiting for a lock, so calls on other accounts go round it. */
const STALLED_MILLISECONDS = 250;
/** Above the statement timeout: only a connection that has gone silent gets here. */
const GIVE_UP_MILLISECONDS = 30_000;

export type Submit = (items: Items, atomic: boolean) => Promise<Outcome[]>;

type Call = { items: Items; atomic: boolean; queuedAt: number; answer: PromiseWithResolvers<Outcome[]> };
type Commit = { calls: Call[]; isStalled: boolean };

function accountsIn({ items }: Call): string[] {
  return items.flatMap((item) => {
    if (isRefused(item)) return [];
    return item.kind === "transfer" ? accountsOf(item) : (item.account ?? []);
  });
}

function entriesIn({ items }: Call): number {
  return items.reduce((count, item) => count + ("entries" in item ? item.entries.length : 1), 0);
}

function unavailable(problem: string): HoldfastError {
  return new HoldfastError("UNAVAILABLE", `${problem}. Try again with the same key`);
}

/**
 * Calls that arrive while one commit is open share the next. No timer gathers them, so a lone call goes at once.
 * Correctness rests on the database's locks alone, so any number of these can work on one database.
 */
export class GroupCommit {
  readonly #commit: Submit;
  readonly #open = new Set<Commit>();
  #waiting: Call[] = [];
  #waitingOperations = 0;
  #isScheduled = false;

  /** `commit` posts a list in a transaction of its own. */
  constructor(commit: Submit) {
    this.#commit = commit;
  }

  submit(items: Items, atomic: boolean): Promise<Outcome[]> {
    if (this.#waitingOperations + items.length > MAX_WAITING_OPERATIONS) {
      return Promise.reject(
        unavailable(`The ledger's queue of ${MAX_WAITING_OPERATIONS} is full, and nothing was posted`),
      );
    }
    const call: Call = { items, atomic, queuedAt: performance.now(), answer: Promise.withResolvers() };
    this.#waiting.push(call);
    this.#waitingOperations += items.length;
    this.#schedule();
    return call.answer.promise;
  }

  /** At the end of this turn of the event loop, by when the callers just answered have asked again. */
  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      if (this.#open.size >= MAX_OPEN_COMMITS || [...this.#open].some((commit) => !commit.isStalled)) return;
      const calls = this.#takeGroup();
      if (calls.length > 0) void this.#run(calls);
    });
  }

  #takeGroup(): Call[] {
    const stalledAccounts = new Set([...this.#open].flatMap((commit) => commit.calls.flatMap(accountsIn)));
    const overdue = performance.now() - GIVE_UP_MILLISECONDS;
    const group: Call[] = [];
    let entries = 0;
    const fits = (call: Call) =>
      (group.length === 0 || (entries < MAX_GROUP_ENTRIES && !call.atomic && !group[0]?.atomic)) &&
      (stalledAccounts.size === 0 || !accountsIn(call).some((account) => stalledAccounts.has(account)));
    this.#waiting = this.#waiting.filter((call) => {
      if (call.queuedAt < overdue) {
        call.answer.reject(unavailable("The call waited too long in the ledger's queue, and nothing was posted"));
      } else if (fits(call)) {
        group.push(call);
        entries += entriesIn(call);
      } else {
        return true;
      }
      this.#waitingOperations -= call.items.length;
      return false;
    });
    return group;
  }

  async #run(calls: Call[]): Promise<void> {
    const commit: Commit = { calls, isStalled: false };
    const silence = Promise.withResolvers<void>();
    let timer = setTimeout(() => {
      commit.isStalled = true;
      this.#schedule();
      timer = setTimeout(() => {
        for (const call of calls) call.answer.reject(unavailable("Postgres did not answer, so the outcome is unknown"));
        silence.resolve();
      }, GIVE_UP_MILLISECONDS);
    }, STALLED_MILLISECONDS);
    this.#open.add(commit);
    await Promise.race([this.#answer(calls), silence.promise]);
    clearTimeout(timer);
    this.#open.delete(commit);
    this.#schedule();
  }

  async #answer(calls: Call[]): Promise<void> {
    try {
      const outcomes = await this.#commit(
        calls.flatMap((call) => call.items),
        calls[0]?.atomic ?? false,
      );
      for (const call of calls) call.answer.resolve(outcomes.splice(0, call.items.length));
    } catch (error) {
      // Whatever one call has brought on must not fail its neighbours. Their keys make the second try safe.
      if (calls.length > 1 && !isPassingFault(error)) for (const call of calls) await this.#answer([call]);
      else for (const call of calls) call.answer.reject(error);
    }
  }
}
