import { causesOf, isDatabaseUnavailable } from "../db/unavailable.ts";
import { HoldfastError } from "../errors.ts";

/** The SQLSTATE with which the ledger's functions refuse a caller's transaction. */
const UNFIT_TRANSACTION = "HF001";

export function isPassingFault(error: unknown): boolean {
  return error instanceof HoldfastError ? error.code === "UNAVAILABLE" : isDatabaseUnavailable(error);
}

/** Throws a database's error as the refusal that it stands for, where there is one. */
export function throwAsRefusal(error: unknown): never {
  if (error instanceof HoldfastError) throw error;
  if (isDatabaseUnavailable(error)) {
    const advice = "Postgres did not answer, so the outcome is unknown. Try again with the same key";
    throw new HoldfastError("UNAVAILABLE", advice, { cause: error });
  }
  const unfit = causesOf(error).findLast((cause) => "code" in cause && cause.code === UNFIT_TRANSACTION);
  throw unfit ? new HoldfastError("INVALID_STATE", unfit.message, { cause: error }) : error;
}
