import type { Needs } from "./store.ts";
import { type AccountState, type BalanceState, balanceKey, type Guess, type WorkingSet } from "./working-set.ts";

const MAX_BALANCES = 20_000;

/** Accounts and balances as this process last wrote them. It is only ever a guess, which Postgres checks under the locks. */
export class RecentState {
  readonly #accounts = new Map<string, AccountState>();
  readonly #balances = new Map<string, BalanceState>();

  remember(set: WorkingSet): void {
    if (this.#balances.size > MAX_BALANCES) for (const map of [this.#accounts, this.#balances]) map.clear();
    for (const { account, asset, ledger, held } of set.changes.balances) {
      this.#accounts.set(account, set.account(account));
      this.#balances.set(balanceKey(account, asset), { account, asset, ledger, held });
    }
  }

  /** Null unless all of the accounts and balances are remembered. */
  guess(needs: Needs): Guess | null {
    const accounts = [...needs.accounts].map((id) => this.#accounts.get(id));
    const balances = [...needs.balances.keys()].map((key) => this.#balances.get(key));
    const isKnown = <T>(item: T | undefined): item is T => item !== undefined;
    return accounts.every(isKnown) && balances.every(isKnown) ? { accounts, balances } : null;
  }
}
