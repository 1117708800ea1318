import { HoldfastError } from "../errors.ts";
import { placeHold, releaseHold } from "./hold-rules.ts";
import type { Accepted, Operation, Origin, Outcome, Refused } from "./model.ts";
import { type Prepared, prepare } from "./prepare.ts";
import { inTurn, type Session } from "./session.ts";
import { insertServiceAccounts, lock, needsOf, write } from "./store.ts";
import { applyTransfer } from "./transfer-rules.ts";
import type { WorkingSet } from "./working-set.ts";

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

/** `post`, for operations that are already prepared and a transaction whose turn it is. */
export async function checkAndWrite(
  tx: Session,
  items: readonly (Prepared | Refused)[],
  { origin, atomic }: PostOptions,
): Promise<Outcome[]> {
  if (items.every(isRefused)) return [...items];
  const needs = needsOf(items.filter((item): item is Prepared => !isRefused(item)));
  if (origin === "service") await insertServiceAccounts(tx, needs.accounts);

  // A write fails only on a key that the next round finds stored, so there are no more failures than keys.
  for (let round = 0; round <= items.length; round++) {
    const set = await lock(tx, needs);
    const outcomes = items.map((item) => (isRefused(item) ? item : orRefusal(() => apply(set, origin, item))));
    if (atomic && outcomes.some(isRefused)) {
      return outcomes.map((outcome) => (isRefused(outcome) ? outcome : { status: "skipped" }));
    }
    if (await write(tx, origin, set)) return outcomes;
  }
  throw new HoldfastError("UNAVAILABLE", "The ledger could not claim the keys. Try again with the same keys");
}

/**
 * The ledger's one write path. It locks all accounts in one order, checks the operations in list order, each seeing
 * those before it, and writes the accepted ones together. It returns an outcome for each.
 *
 * The transaction must be READ COMMITTED. One call in each transaction cannot deadlock; with several, locks are no
 * longer taken in one order.
 */
export async function post(tx: Session, operations: readonly Operation[], options: PostOptions): Promise<Outcome[]> {
  const items = operations.map((operation) => orRefusal(() => prepare(options.origin, operation)));
  return await inTurn(tx, () => checkAndWrite(tx, items, options));
}
