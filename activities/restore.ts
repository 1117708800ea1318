import { activityInfo, heartbeat } from "@temporalio/activity";
import { ApplicationFailure, ApplicationFailureCategory } from "@temporalio/common";
import type { Database } from "../src/db/pool.ts";
import { compareWithSeen } from "../src/runtime/restore/progress.ts";
import { markInput, moveMark } from "../src/runtime/restore/witness.ts";
import type { Turn } from "../src/runtime/temporal/step.ts";
import { pause, type ShiftDependencies, workShift } from "./background-loop.ts";

const MARK_MILLISECONDS = 1000;

export function createRecoveryActivities(deps: ShiftDependencies & { db: Database }) {
  return {
    /** It never completes, because Temporal keeps a heartbeat from one attempt to the next and no longer. */
    async keepRestoreMark(): Promise<never> {
      let mark = markInput.parse(activityInfo().heartbeatDetails);
      const step = async (signal: AbortSignal) => {
        mark = await moveMark(deps.db, mark);
        await pause(MARK_MILLISECONDS, signal);
      };
      await workShift(deps, "marking the database", step, () => mark);
      heartbeat(mark);
      const category = ApplicationFailureCategory.BENIGN;
      throw ApplicationFailure.create({ message: "The shift has ended", category, nextRetryDelay: "100ms" });
    },
  };
}

type Activity = (...args: never[]) => Promise<unknown>;

/** Has each of these that takes a turn first compare the stored state with what its workflow has seen. */
export function comparingTurns<Group extends Record<string, Activity>>(db: Database, activities: Group): Group {
  const entries = Object.entries(activities).map(([name, activity]) => [
    name,
    async (...args: never[]) => {
      const turn = args[0] as Turn | undefined;
      if (turn?.seen) await compareWithSeen(db, turn);
      return activity(...args);
    },
  ]);
  return Object.fromEntries(entries);
}
