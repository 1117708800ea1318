import { activityInfo, heartbeat } from "@temporalio/activity";
import { ApplicationFailure, ApplicationFailureCategory } from "@temporalio/common";
import type { Database } from "../src/db/pool.ts";
import { compareWithSeen } from "../src/runtime/restore/progress.ts";
import { moveWitness, witnessInput } from "../src/runtime/restore/witness.ts";
import type { Step } from "../src/runtime/temporal/step.ts";
import { type LoopDependencies, pause, runLoop } from "./background-loop.ts";

const WITNESS_MILLISECONDS = 1000;

export function createRestoreActivities(deps: LoopDependencies & { db: Database }) {
  return {
    /** It never completes, because Temporal keeps a heartbeat from one attempt to the next and no longer. */
    async keepRestoreMark(): Promise<never> {
      let mark = witnessInput.parse(activityInfo().heartbeatDetails);
      const advance = async (signal: AbortSignal) => {
        mark = await moveWitness(deps.db, mark);
        await pause(WITNESS_MILLISECONDS, signal);
      };
      await runLoop(deps, "marking the database", advance, () => mark);
      heartbeat(mark);
      const category = ApplicationFailureCategory.BENIGN;
      throw ApplicationFailure.create({ message: "The shift has ended", category, nextRetryDelay: "100ms" });
    },
  };
}

type Activity = (...args: never[]) => Promise<unknown>;

/** Has each of these that takes a step first compare the stored state with what its workflow has seen. */
export function comparingSteps<Group extends Record<string, Activity>>(db: Database, activities: Group): Group {
  const entries = Object.entries(activities).map(([name, activity]) => [
    name,
    async (...args: never[]) => {
      const step = args[0] as Step | undefined;
      if (step?.seen) await compareWithSeen(db, step);
      return activity(...args);
    },
  ]);
  return Object.fromEntries(entries);
}
