import { HoldfastError } from "../../common/errors.ts";

/** An attempt is lost to a rival's write, as when each key of a full batch is taken in turn. */
const MAX_ATTEMPTS = 1_100;

/** Nothing was written, because what the transaction with this id had read was no longer stored. */
export type Stale = { staleIn: string | null };

const latestCalls = new Map<object | string, Promise<unknown>>();

/** Runs the calls that share a key one after another, in the order in which they were made. */
export function inOrder<Result>(key: object | string, work: () => Promise<Result>): Promise<Result> {
  const call = latestCalls.get(key)?.then(work, work) ?? work();
  const forget = () => latestCalls.get(key) === call && latestCalls.delete(key);
  latestCalls.set(key, call);
  call.then(forget, forget);
  return call;
}

/**
 * Locks do not keep a transaction from itself, and its calls may come through any number of wrappers. Those that have
 * collided take turns by the transaction's id, or all but one would lose every round.
 */
export async function untilWritten<Result extends object>(attempt: () => Promise<Result | Stale>): Promise<Result> {
  let staleIn: string | null = null;
  for (let made = 0; made < MAX_ATTEMPTS; made++) {
    const result: Result | Stale = await (staleIn === null ? attempt() : inOrder(staleIn, attempt));
    if (!("staleIn" in result)) return result;
    staleIn = result.staleIn;
  }
  throw new HoldfastError("UNAVAILABLE", "Other calls kept changing the accounts, and nothing was posted. Try again");
}
