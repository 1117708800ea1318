import type { Outcome } from "../rules/model.ts";
import { BlockedCalls } from "./blocked-calls.ts";
import type { Committer, LockWait } from "./commit.ts";
import { isKeyTimeout, isLockTimeout, isPassingFault } from "./faults.ts";
import { GIVE_UP_MILLISECONDS } from "./locks.ts";
import type { Items } from "./post.ts";
import { accountsIn, type Call, CallQueue, giveUp } from "./queued-call.ts";

const MAX_OPEN_COMMITS = 4;
/** A commit that takes this long may be on a silent connection, so calls on other accounts go round it. */
const STALLED_MILLISECONDS = 250;

type Commit = { calls: Call[]; isStalled: boolean };

/**
 * Calls that arrive while one commit is open share the next. No timer gathers them, so a lone call goes at once.
 * Correctness rests on the database alone, so any number of these can work on one database.
 */
export class GroupCommit {
  readonly #committer: Committer;
  readonly #open = new Set<Commit>();
  readonly #waiting = new CallQueue("queue");
  readonly #blocked: BlockedCalls;
  #isScheduled = false;

  constructor(committer: Committer) {
    this.#committer = committer;
    this.#blocked = new BlockedCalls(committer, {
      answer: (calls, wait) => this.#answer(calls, wait),
      resume: (calls) => {
        this.#waiting.restore(calls);
        this.#schedule();
      },
    });
  }

  submit(items: Items, atomic: boolean): Promise<Outcome[]> {
    const call: Call = { items, atomic, queuedAt: performance.now(), answer: Promise.withResolvers() };
    (this.#blocked.blocks(call) ? this.#blocked : this.#waiting).admit(call);
    this.#schedule();
    return call.answer.promise;
  }

  /** At the end of this step of the event loop, by when the callers just answered have asked again. */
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
    if (this.#blocked.hasBusyAccounts) this.#blocked.keep(this.#waiting.take((call) => this.#blocked.blocks(call)));
    const stalled = new Set([...this.#open].flatMap(({ calls }) => calls.flatMap((call) => accountsIn(call.items))));
    return this.#waiting.takeGroup(
      (call) => stalled.size === 0 || !accountsIn(call.items).some((account) => stalled.has(account)),
    );
  }

  async #run(calls: Call[]): Promise<void> {
    const commit: Commit = { calls, isStalled: false };
    const silence = Promise.withResolvers<void>();
    let timer = setTimeout(() => {
      commit.isStalled = true;
      this.#schedule();
      timer = setTimeout(() => {
        for (const call of calls) giveUp(call, "Postgres did not answer, so the outcome is unknown");
        silence.resolve();
      }, GIVE_UP_MILLISECONDS);
    }, STALLED_MILLISECONDS);
    this.#open.add(commit);
    await Promise.race([this.#answer(calls, "usual"), silence.promise]);
    clearTimeout(timer);
    this.#open.delete(commit);
    this.#schedule();
  }

  async #answer(calls: Call[], wait: LockWait): Promise<void> {
    try {
      const items = calls.flatMap((call) => call.items);
      const outcomes = await this.#committer.commit(items, calls[0]?.atomic ?? false, wait);
      for (const call of calls) call.answer.resolve(outcomes.splice(0, call.items.length));
    } catch (error) {
      if (isLockTimeout(error)) await this.#goRoundLock(calls, isKeyTimeout(error));
      // Whatever one call has brought on must not fail its neighbours. Their keys make the second try safe.
      else if (calls.length > 1 && !isPassingFault(error)) for (const call of calls) await this.#answer([call], wait);
      else for (const call of calls) call.answer.reject(error);
    }
  }

  /** Where no account is to blame, halving the group finds the calls that are. */
  async #goRoundLock(calls: Call[], wasForKey: boolean): Promise<void> {
    const free = await this.#blocked.sortOut(calls, wasForKey);
    const groups = free.length < calls.length ? [free] : [free.splice(0, free.length >> 1), free];
    for (const group of groups) if (group.length > 0) await this.#answer(group, "brief");
  }
}
