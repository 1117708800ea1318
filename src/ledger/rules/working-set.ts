import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import type { Guard, Pin } from "./model.ts";
import { policies } from "./policies.ts";
import { storedAmount as amount, storedTime as time } from "./schemas.ts";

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
  readsSnapshot: z.boolean(),
  accounts: listOf(accountState),
  balances: listOf(z.object({ account: z.string(), asset: z.string(), ledger: amount, held: amount, updatedAt: time })),
  holds: listOf(holdState),
  transfers: listOf(transferState),
});

export type AccountState = z.output<typeof accountState>;
export type HoldState = z.output<typeof holdState>;
export type TransferState = z.output<typeof transferState>;

export type BalanceState = {
  account: string;
  asset: string;
  ledger: bigint;
  held: bigint;
  /** Set only where the balance is dated ahead of the clock. */
  notBefore?: Date;
  /** The latest new entry: its transfer's place in the list, and its own place in that transfer. */
  lastTransfer?: number;
  lastPlace?: number;
};

/** What operations are checked against. `ledger_write` writes them only if it is still what is stored. */
export type StartingState = {
  accounts: AccountState[];
  balances: BalanceState[];
  holds: HoldState[];
  transfers: TransferState[];
};

/** The transaction that read a state under its locks, and when. */
export type Reading = Pick<z.output<typeof lockedState>, "now" | "lockedIn" | "readsSnapshot">;

type NewTransfer = {
  place: number;
  notBefore?: Date;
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
  notBefore?: Date;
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

/** A part of the ledger as the operations so far have left it, and the rows that `ledger_write` needs for that. */
export class WorkingSet<Read extends Reading | null = Reading | null> {
  readonly start: StartingState;
  /** Null where the starting state is a guess. */
  readonly reading: Read;
  /** A guess has no time until it is written, and so takes the earliest. */
  readonly now: Date;
  readonly accounts: ReadonlyMap<string, AccountState>;
  readonly holds: Map<string, HoldState>;
  readonly transfers: Map<string, TransferState>;
  readonly changes = {
    transfers: [] as NewTransfer[],
    postings: [] as NewPosting[],
    balances: new Set<BalanceState>(),
    placedHolds: new Set<HoldState>(),
    endedHolds: [] as HoldState[],
  };
  /** By asset and then by account. Each entry looks here several times, and a joined key would be hashed anew. */
  readonly #balances = new Map<string, Map<string, BalanceState>>();

  constructor(start: StartingState, reading: Read) {
    this.start = start;
    this.reading = reading;
    this.now = reading?.now ?? new Date(0);
    this.accounts = new Map(start.accounts.map((account) => [account.id, account]));
    this.holds = new Map(start.holds.map((hold) => [hold.id, { ...hold }]));
    this.transfers = new Map(start.transfers.map((transfer) => [transfer.txRef, { ...transfer }]));
    for (const balance of start.balances) this.#balancesIn(balance.asset).set(balance.account, { ...balance });
  }

  static fromLocked({ accounts, balances, holds, transfers, ...reading }: z.output<typeof lockedState>) {
    const dated = (balances ?? []).map(({ updatedAt, ...balance }) =>
      updatedAt > reading.now ? { ...balance, notBefore: updatedAt } : balance,
    );
    const start = { accounts: accounts ?? [], balances: dated, holds: holds ?? [], transfers: transfers ?? [] };
    return new WorkingSet(start, reading);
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
    const balances = this.#balancesIn(asset);
    const known = balances.get(account);
    if (known) return known;
    const unused = { account, asset, ledger: 0n, held: 0n };
    this.start.balances.push({ ...unused });
    balances.set(account, unused);
    return unused;
  }

  #balancesIn(asset: string): Map<string, BalanceState> {
    let balances = this.#balances.get(asset);
    if (!balances) {
      balances = new Map();
      this.#balances.set(asset, balances);
    }
    return balances;
  }

  /**
   * Marks the balances that one operation changes, and returns its time if that must be ahead of the clock. Past
   * balances are found by time, so a balance's entries keep their order when the clock is set back.
   */
  change(balances: readonly BalanceState[]): Date | undefined {
    let latest: Date | undefined;
    for (const { notBefore } of balances) if (notBefore && (!latest || notBefore > latest)) latest = notBefore;
    for (const balance of balances) {
      if (latest) balance.notBefore = latest;
      this.changes.balances.add(balance);
    }
    return latest;
  }
}
