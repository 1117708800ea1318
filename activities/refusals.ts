import { HoldfastError, type Refusal } from "../src/common/errors.ts";

const callersFaults = new Set(["INVALID_INPUT", "NOT_FOUND", "IDEMPOTENCY_CONFLICT"]);

/**
 * Returns a refusal of the caller's input as a value. Every other error is retried, the ledger's refusals too:
 * a workflow that hangs is repaired by a deploy, while one that fails strands its money.
 */
export async function orRefusal<Result>(step: () => Promise<Result>): Promise<Result | { refusal: Refusal }> {
  try {
    return await step();
  } catch (error) {
    if (error instanceof HoldfastError && callersFaults.has(error.code)) return { refusal: error.toRefusal() };
    throw error;
  }
}
