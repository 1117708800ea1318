import type { Prepared } from "../rules/prepare.ts";
import {
  type AccountState,
  type BalanceState,
  balanceKey,
  type HoldState,
  type StartingState,
  type TransferState,
  type WorkingSet,
} from "../rules/working-set.ts";
import { needsOf } from "./store.ts";

const MAX_BALANCES_AND_HOLDS = 20_000;

const isKnown = <T>(item: T | undefined): item is T => item !== undefined;

/** Accounts, balances and open holds as this process last wrote them. It is only ever a guess, which Postgres checks. */
export class RecentState {
  readonly #accounts = new Map<string, AccountState>();
  readonly #balances = new Map<string, BalanceState>();
  readonly #holds = new Map<string, HoldState>();

  remember(set: WorkingSet, writtenAt: Date): void {
    if (this.#balances.size + this.#holds.size > MAX_BALANCES_AND_HOLDS) {
      for (const map of [this.#accounts, this.#balances, this.#holds]) map.clear();
    }
    for (const { account, asset, ledger, held, notBefore } of set.changes.balances) {
      const balance: BalanceState = { account, asset, ledger, held };
      if (notBefore && notBefore > writtenAt) balance.notBefore = notBefore;
      this.#accounts.set(account, set.account(account));
      this.#balances.set(balanceKey(account, asset), balance);
    }
    for (const hold of set.holds.values()) {
      if (hold.status === "open") this.#holds.set(hold.id, hold);
      else this.#holds.delete(hold.id);
    }
  }

  /** Guesses that every key is new. Null unless all else that the operations need is remembered. */
  guess(operations: readonly Prepared[]): StartingState | null {
    const needs = needsOf(operations);
    const newHolds = new Set<string>();
    const transfers: TransferState[] = [];
    for (const operation of operations) {
      if (operation.kind === "hold") newHolds.add(operation.id);
      if (operation.kind !== "transfer" || !operation.reverses) continue;
      const { reverses: txRef, originalCreatedAt: createdAt } = operation;
      if (!createdAt) return null;
      // No key replays on this fingerprint, and Postgres refuses a second reversal.
      transfers.push({ txRef, createdAt, fingerprint: "", reversed: false });
    }
    if ([...newHolds].some((id) => this.#holds.has(id))) return null;
    const holds = needs.holdIds.filter((id) => !newHolds.has(id)).map((id) => this.#holds.get(id));
    if (!holds.every(isKnown)) return null;
    for (const hold of holds) {
      needs.accounts.add(hold.account);
      needs.balances.set(balanceKey(hold.account, hold.asset), hold);
    }
    const accounts = [...needs.accounts].map((id) => this.#accounts.get(id));
    const balances = [...needs.balances.keys()].map((key) => this.#balances.get(key));
    return accounts.every(isKnown) && balances.every(isKnown) ? { accounts, balances, holds, transfers } : null;
  }
}
