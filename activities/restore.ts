import { activityInfo, heartbeat } from "@temporalio/activity";
import { moveWitness, witnessInput } from "../src/runtime/restore/witness.ts";
import { type LoopDependencies, pause, runLoops } from "./background-loop.ts";

const WITNESS_MILLISECONDS = 1000;

export function createRestoreActivities(deps: LoopDependencies) {
  return {
    /** Temporal has the witness as this activity's input, then as its heartbeat, and last as its result. */
    async keepRestoreMark(last?: string | null): Promise<string | null> {
      let witness = witnessInput.parse(activityInfo().heartbeatDetails ?? last);
      if (witness) heartbeat(witness);
      const move = async (signal: AbortSignal) => {
        witness = await moveWitness(deps.db, witness);
        await pause(WITNESS_MILLISECONDS, signal);
      };
      await runLoops(deps, { "moving the restore witness": move }, () => witness);
      return witness;
    },
  };
}
