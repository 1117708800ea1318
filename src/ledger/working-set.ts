import { z } from "zod";
import { HoldfastError } from "../errors.ts";
import type { Guard, Pin } from "./model.ts";
import { policies } from "./policies.ts";
import { storedAmount as amount, storedTime as time } from "./session.ts";

const listOf = <T extends z.ZodType>(item: T) => z.array(item).nullable();

const accountState = z.object({
  id: z.string(),
  book: z.string(),
  assets: listOf(z.string()),
  version: z.number(),
  snapshot: z.string(),
  policy: z.enum(policies),
  floor: amount.nullable(),
  frozen: z.boolean(),
  closed: z.boolean(),
});

export const holdStatuses = ["open", "captured", "released", "expired"] as const;

export const holdState = z.object({
  id: z.string(),
  key: z.string(),
  account: z.string(),
  asset: z.string(),
  amount,
  captured: amount,
  status: z.enum(holdStatuses),
  createdAt: time,
  expiresAt: time.nullable(),
  endedAt: time.nullable(),
});

const transferState = z.object({ txRef: z.string(), fingerprint: z.string(), createdAt: time, reversed: z.boolean() });

/** What `ledger_lock` returns. */
export const lockedState = z.object({
  now: time,
  lockedIn: z.string(),
  accounts: listOf(accountState),
  balances: listOf(z.object({ account: z.string(), asset: z.string(), ledger: amount, held: amount, updatedAt: time })),
  holds: listOf(holdState),
  transfers: listOf(transferState),
});

export type AccountState = z.output<typeof accountState>;
export type HoldState = z.output<typeof holdState>;

export type BalanceState = {
  account: string;
  asset: string;
  ledger: bigint;
  held: bigint;
  /** The latest new entry: its transfer's place in the list, and its own place in that transfer. */
  lastTransfer?: number;
  lastPlace?: number;
};

/** What the stored accounts and balances are expected to be. */
export type Guess = { accounts: AccountState[]; balances: BalanceState[] };

type NewTransfer = {
  place: number;
  txRef: string;
  entryCount: number;
  fingerprint: string;
  key: string;
  type: string;
  description?: string;
  metadata?: Record<string, unknown>;
  conditions?: {
    pins: (Pin & { version: number })[];
    guards: (Omit<Guard, "balance"> & { balance: string; version: number })[];
  };
  reverses?: string;
  reference?: { type: string; id: string };
};

type NewPosting = {
  transfer: number;
  place: number;
  amount: string;
  balanceAfter: string;
  version: number;
  account: string;
  asset: string;
  type?: string;
  hold?: string;
};

/** An asset has no colon, so no two balances share a key. */
export function balanceKey(account: string, asset: string): string {
  return `${asset}:${account}`;
}

/** The locked part of the ledger as the operations so far have left it, and the rows that `ledger_write` needs for that. */
export class WorkingSet {
  readonly now: Date;
  /** The id of the transaction that has the locks. */
  readonly lockedIn: string;
  readonly accounts: ReadonlyMap<string, AccountState>;
  readonly holds: Map<string, HoldState>;
  readonly transfers: Map<string, z.output<typeof transferState>>;
  readonly changes = {
    transfers: [] as NewTransfer[],
    postings: [] as NewPosting[],
    balances: new Set<BalanceState>(),
    placedHolds: new Set<HoldState>(),
    endedHolds: [] as HoldState[],
  };
  readonly #balances = new Map<string, BalanceState>();

  constructor(state: z.output<typeof lockedState>) {
    this.now = state.now;
    this.lockedIn = state.lockedIn;
    this.accounts = new Map(state.accounts?.map((account) => [account.id, account]));
    this.holds = new Map(state.holds?.map((hold) => [hold.id, hold]));
    this.transfers = new Map(state.transfers?.map((transfer) => [transfer.txRef, transfer]));
    for (const { updatedAt, ...balance } of state.balances ?? []) {
      this.#balances.set(balanceKey(balance.account, balance.asset), balance);
      // Past balances are found by time, so an account's entries must keep their order when the clock is set back.
      if (updatedAt > this.now) this.now = updatedAt;
    }
  }

  /** Without locks or a time: `ledger_write_if_unchanged` takes both. */
  static fromGuess({ accounts, balances }: Guess): WorkingSet {
    const set = new WorkingSet({ now: new Date(0), lockedIn: "", accounts, balances: [], holds: [], transfers: [] });
    for (const balance of balances) set.#balances.set(balanceKey(balance.account, balance.asset), { ...balance });
    return set;
  }

  account(id: string): AccountState {
    const account = this.accounts.get(id);
    if (!account) throw new HoldfastError("NOT_FOUND", `Account ${id} does not exist. Create it first`);
    return account;
  }

  hold(id: string): HoldState {
    const hold = this.holds.get(id);
    // A hold that committed while the locks were being taken can be seen without its account being locked.
    if (!hold || !this.accounts.has(hold.account)) throw new HoldfastError("NOT_FOUND", `Hold ${id} does not exist`);
    return hold;
  }

  balance(account: string, asset: string): BalanceState {
    const key = balanceKey(account, asset);
    const balance = this.#balances.get(key) ?? { account, asset, ledger: 0n, held: 0n };
    this.#balances.set(key, balance);
    return balance;
  }
}
