import { HoldfastError, type Refusal } from "../src/common/errors.ts";
import type { Database } from "../src/db/pool.ts";
import { compareWithSeen } from "../src/runtime/restore/progress.ts";
import { listCommandKeys } from "../src/runtime/temporal/command-outcomes.ts";
import { workflowIdOf } from "../src/runtime/temporal/names.ts";
import type { Step, StepResult } from "../src/runtime/temporal/step.ts";

/** What all steps have in common. */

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

type Activity = (...args: never[]) => Promise<unknown>;

/**
 * Before a step, compares the stored state with what its workflow has seen. After the last, adds the keys of the
 * commands, so that the finished run can tell a new command from a repeat.
 */
export function aroundSteps<Group extends Record<string, Activity>>(db: Database, activities: Group): Group {
  const entries = Object.entries(activities).map(([name, activity]) => [
    name,
    async (...args: never[]) => {
      const step = args[0] as Step | undefined;
      if (step?.seen) await compareWithSeen(db, step);
      const result = (await activity(...args)) as StepResult<unknown> | undefined;
      if (!step?.type || !result?.snapshot?.done) return result;
      return { ...result, commandKeys: await listCommandKeys(db, workflowIdOf(step.type, step.id)) };
    },
  ]);
  return Object.fromEntries(entries);
}
