import { setTimeout as sleep } from "node:timers/promises";
import type { Committer, LockWait } from "./commit.ts";
import { accountsIn, type Call, CallQueue } from "./queued-call.ts";

const POLL_MILLISECONDS = 50;

type Commits = {
  /** Commits the calls and answers them, or hands them back. It never rejects. */
  answer(calls: Call[], wait: LockWait): Promise<void>;
  /** Takes back calls whose accounts are free again. */
  resume(calls: Call[]): void;
};

/**
 * Calls that wait for another transaction. They hold no connection and no lock, so any number can wait: one query asks
 * after all of their accounts. One commit at a time also stands in line, for an account that is never seen free.
 */
export class BlockedCalls {
  readonly #committer: Committer;
  readonly #commits: Commits;
  readonly #queue = new CallQueue("lock queue");
  /** In the order in which they get the place in line. */
  readonly #busyAccounts = new Set<string>();
  /**
   * Those that met a lock though their accounts were free, as when an open transaction has their key. Only trying shows
   * when they can go. They share no commit again, since they would fail it for the others each time.
   */
  readonly #lastTriedAlone = new WeakMap<Call, number>();
  #inLineFor: string | undefined;
  #isWatching = false;

  constructor(committer: Committer, commits: Commits) {
    this.#committer = committer;
    this.#commits = commits;
  }

  get hasBusyAccounts(): boolean {
    return this.#busyAccounts.size > 0;
  }

  blocks(call: Call): boolean {
    return this.hasBusyAccounts && this.#busyAccountsOf(call).length > 0;
  }

  admit(call: Call): void {
    this.#queue.admit(call);
  }

  keep(calls: Call[]): void {
    this.#queue.restore(calls);
    if (!this.#isWatching) void this.#watch();
  }

  /** Of calls whose commit met a lock, keeps those that it finds blocked, and returns the others. */
  async sortOut(calls: Call[], wasForKey: boolean): Promise<Call[]> {
    const accounts = new Set(calls.flatMap((call) => accountsIn(call.items)));
    // Asking would find them locked by the tries of other calls, and the group would then never be split.
    const busy = new Set(wasForKey ? [] : await this.#committer.busyAmong(accounts));
    for (const account of accounts) {
      if (busy.has(account)) this.#busyAccounts.add(account);
      else this.#busyAccounts.delete(account);
    }
    const blocked = new Set(calls.filter((call) => this.blocks(call)));
    const [lone] = calls;
    if (lone && calls.length === 1 && (blocked.size === 0 || this.#lastTriedAlone.has(lone))) {
      this.#lastTriedAlone.set(lone, performance.now());
      blocked.add(lone);
    }
    this.keep([...blocked]);
    return calls.filter((call) => !blocked.has(call));
  }

  #busyAccountsOf(call: Call): string[] {
    return [...new Set(accountsIn(call.items).filter((account) => this.#busyAccounts.has(account)))].sort();
  }

  async #watch(): Promise<void> {
    this.#isWatching = true;
    while (this.#queue.calls.length > 0 || this.#inLineFor !== undefined) {
      if (this.#inLineFor === undefined && this.#committer.canWaitInLine) this.#standInLine();
      await sleep(POLL_MILLISECONDS);
      if (this.#queue.calls.length === 0) continue;
      await this.#forgetFreeAccounts();
      this.#commits.resume(this.#queue.take((call) => !this.#lastTriedAlone.has(call) && !this.blocks(call)));
      await this.#tryAlone();
    }
    this.#busyAccounts.clear();
    this.#isWatching = false;
  }

  async #forgetFreeAccounts(): Promise<void> {
    const asked = [...this.#busyAccounts];
    if (asked.length === 0) return;
    const busy = new Set(await this.#committer.busyAmong(asked));
    for (const account of asked)
      if (!busy.has(account) && account !== this.#inLineFor) this.#busyAccounts.delete(account);
  }

  /** A try locks its accounts for a moment, so the tries take no longer than the pause that follows them. */
  async #tryAlone(): Promise<void> {
    const triedAt = (call: Call) => this.#lastTriedAlone.get(call) ?? 0;
    const lone = this.#queue.calls.filter((call) => this.#lastTriedAlone.has(call) && !this.blocks(call));
    const endsAt = performance.now() + POLL_MILLISECONDS;
    for (const next of lone.sort((a, b) => triedAt(a) - triedAt(b))) {
      if (performance.now() > endsAt) return;
      const calls = this.#queue.take((call) => call === next);
      if (calls.length > 0) await this.#commits.answer(calls, "brief");
    }
  }

  /** A call waits for the first of its busy accounts, as its rivals do, together with the calls that need the same. */
  #standInLine(): void {
    const oldestNeeds = new Map<string | undefined, string>();
    for (const call of this.#queue.calls.toReversed()) {
      const busy = this.#busyAccountsOf(call);
      oldestNeeds.set(busy[0], busy.join("\0"));
    }
    const account = [...this.#busyAccounts].find((each) => oldestNeeds.has(each));
    if (account === undefined) return;
    const isDue = (call: Call) => this.#busyAccountsOf(call).join("\0") === oldestNeeds.get(account);
    const oldest = this.#queue.calls.find(isDue);
    const calls =
      oldest && this.#lastTriedAlone.has(oldest)
        ? this.#queue.take((call) => call === oldest)
        : this.#queue.takeGroup((call) => isDue(call) && !this.#lastTriedAlone.has(call));
    this.#busyAccounts.delete(account);
    this.#busyAccounts.add(account);
    this.#inLineFor = account;
    void this.#commits.answer(calls, { inLineFor: account }).then(() => {
      this.#inLineFor = undefined;
    });
  }
}
