import { HoldfastError } from "../../common/errors.ts";
import type { Transaction } from "../../db/pool.ts";
import { placeHold, releaseHold } from "../rules/holds.ts";
import type { Accepted, Operation, Origin, Outcome, Refused } from "../rules/model.ts";
import { type Prepared, prepare } from "../rules/prepare.ts";
import { applyTransfer } from "../rules/transfers.ts";
import type { WorkingSet } from "../rules/working-set.ts";
import { inOrder, type Stale, untilWritten } from "./retries.ts";
import type { Session } from "./session.ts";
import { insertServiceAccounts, lock, needsOf, write, writeWithCommit } from "./store.ts";

export type Items = readonly (Prepared | Refused)[];

export type Submit = (items: Items, atomic: boolean) => Promise<Outcome[]>;

export type PostOptions = {
  origin: Origin;
  /** If any operation is refused, write none. */
  atomic?: boolean;
};

export function orRefusal<T>(step: () => T): T | Refused {
  try {
    return step();
  } catch (error) {
    if (error instanceof HoldfastError) return { status: "refused", refusal: error.toRefusal() };
    throw error;
  }
}

export function isRefused(item: Prepared | Outcome): item is Refused {
  return "refusal" in item;
}

function apply(set: WorkingSet, origin: Origin, operation: Prepared): Accepted {
  switch (operation.kind) {
    case "transfer":
      return applyTransfer(set, operation);
    case "hold":
      return placeHold(set, operation);
    case "release":
      return releaseHold(set, origin, operation.hold);
  }
}

export function applyAll(set: WorkingSet, origin: Origin, items: Items): Outcome[] {
  return items.map((item) => (isRefused(item) ? item : orRefusal(() => apply(set, origin, item))));
}

/** Says whether the set was written. */
type Write<Tx> = (tx: Tx, origin: Origin, set: WorkingSet) => Promise<boolean>;

export async function attempt<Tx extends Session>(
  tx: Tx,
  items: Items,
  { origin, atomic }: PostOptions,
  writeSet: Write<Tx>,
): Promise<Outcome[] | Stale> {
  const needs = needsOf(items.filter((item): item is Prepared => !isRefused(item)));
  if (origin === "service") await insertServiceAccounts(tx, needs.accounts);
  const set = await lock(tx, needs);
  const outcomes = applyAll(set, origin, items);
  if (atomic && outcomes.some(isRefused)) {
    return outcomes.map((outcome) => (isRefused(outcome) ? outcome : { status: "skipped" }));
  }
  // Every operation that does anything changes a balance.
  const isDone = set.changes.balances.size === 0 || (await writeSet(tx, origin, set));
  return isDone ? outcomes : { staleIn: set.reading.lockedIn };
}

/** `post`, for operations that are already prepared and a transaction whose turn it is. */
export async function checkAndWrite(tx: Session, items: Items, options: PostOptions): Promise<Outcome[]> {
  if (items.every(isRefused)) return [...items];
  let at: Date | null = null;
  const writeSet: Write<Session> = async (...args) => {
    at = await write(...args);
    return at !== null;
  };
  const outcomes = await untilWritten(() => attempt(tx, items, options, writeSet));
  return at ? datedFrom(at, outcomes) : outcomes;
}

/** Only the write knows its time, where it began from a guess or had to wait for a shared account. */
export function datedFrom(at: Date, outcomes: Outcome[]): Outcome[] {
  return outcomes.map((outcome) => (outcome.status === "applied" && outcome.at < at ? { ...outcome, at } : outcome));
}

function prepareAll(origin: Origin, operations: readonly Operation[]): Items {
  return operations.map((operation) => orRefusal(() => prepare(origin, operation)));
}

/**
 * The ledger's one write path. It locks all accounts in one order, checks the operations in list order, each seeing
 * those before it, and writes the accepted ones together. It returns an outcome for each.
 *
 * One call in each transaction cannot deadlock; with several, locks are no longer taken in one order.
 */
export async function post(tx: Session, operations: readonly Operation[], options: PostOptions): Promise<Outcome[]> {
  const items = prepareAll(options.origin, operations);
  return await inOrder(tx, () => checkAndWrite(tx, items, options));
}

/**
 * The same, but the write goes to Postgres with the transaction's next read or its commit, and fails that if it must.
 * Where it is the commit, the shared accounts are never locked while anything waits for the network.
 */
export async function postWithCommit(tx: Transaction, operations: readonly Operation[], options: PostOptions) {
  const items = prepareAll(options.origin, operations);
  if (items.every(isRefused)) return items;
  const writeSet: Write<Transaction> = (...args) => writeWithCommit(...args).then(() => true);
  return await inOrder(tx, () => untilWritten(() => attempt(tx, items, options, writeSet)));
}
