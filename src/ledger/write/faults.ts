import { HoldfastError } from "../../common/errors.ts";
import { causesOf, isDatabaseUnavailable } from "../../db/unavailable.ts";

const sqlStates = {
  /** The ledger's functions refuse a connection that is in no transaction. */
  noTransaction: "HF001",
  staleWrite: "HF002",
  readOnly: "25006",
  failedTransaction: "25P02",
  lockTimeout: "55P03",
};

/** An account that was tried without waiting is locked. */
export class AccountsBusy extends Error {}

function causeWith(error: unknown, sqlState: string): Error | undefined {
  return causesOf(error).findLast((cause) => "code" in cause && cause.code === sqlState);
}

export function isStaleWrite(error: unknown): boolean {
  return causeWith(error, sqlStates.staleWrite) !== undefined;
}

/** The transaction wrote nothing, and may work once another has ended. */
export function isLockTimeout(error: unknown): boolean {
  return error instanceof AccountsBusy || causeWith(error, sqlStates.lockTimeout) !== undefined;
}

/** A lock timeout for which no account is to blame. */
export function isKeyTimeout(error: unknown): boolean {
  const timeout = causeWith(error, sqlStates.lockTimeout);
  return timeout !== undefined && "constraint" in timeout && timeout.constraint === "ledger_key";
}

export function isPassingFault(error: unknown): boolean {
  return error instanceof HoldfastError ? error.code === "UNAVAILABLE" : isDatabaseUnavailable(error);
}

/** What Postgres said, if the error is its answer and not a lost connection. */
function serverReason(error: unknown): string | undefined {
  return causesOf(error).findLast((cause) => "severity" in cause)?.message;
}

/** Throws an error of the ledger's own pool as the refusal that it stands for, where there is one. */
export function throwAsRefusal(error: unknown): never {
  if (error instanceof HoldfastError || !isDatabaseUnavailable(error)) throw error;
  const reason = serverReason(error);
  const problem = reason
    ? `Postgres cannot do this now (${reason}), and the outcome may be unknown`
    : "Postgres did not answer, so the outcome is unknown";
  throw new HoldfastError("UNAVAILABLE", `${problem}. Try again with the same key`, { cause: error });
}

const hostMistakes = [
  [
    sqlStates.noTransaction,
    "The ledger needs an open transaction: send BEGIN first, and await each call before COMMIT",
  ],
  [sqlStates.readOnly, "Your transaction is read-only, and has now failed. Roll it back, and use one that can write"],
  [sqlStates.failedTransaction, "Your whole transaction is over: an earlier statement in it failed. Roll it back"],
] as const;

/** The same for `within`. There any error of Postgres fails the host's transaction, so repeating one call cannot help. */
export function throwInHostTransaction(error: unknown): never {
  if (error instanceof HoldfastError) throw error;
  const mistake = hostMistakes.find(([sqlState]) => causeWith(error, sqlState));
  if (mistake) throw new HoldfastError("INVALID_STATE", mistake[1], { cause: error });
  if (!isDatabaseUnavailable(error)) throw error;
  throw new HoldfastError(
    "UNAVAILABLE",
    `Your whole transaction is over (${serverReason(error) ?? "the connection was lost"}), and nothing in it was ` +
      "committed. Roll it back, and run all of it again from BEGIN",
    { cause: error },
  );
}
