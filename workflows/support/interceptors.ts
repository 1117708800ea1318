import type { WorkflowInterceptorsFactory } from "@temporalio/workflow";
import { DEFAULT_PAYLOAD_LIMIT_BYTES, PAYLOAD_LIMIT_GLOBAL } from "../../src/runtime/temporal/input-size.ts";

/** Room for what a rejection carries beside the arguments. An update smaller than this is always answered. */
const MARGIN_BYTES = 256 * 1024;

/**
 * The SDK sends an update's arguments back with its rejection. Past the server's limit that fails the workflow task,
 * again and again, and no other command gets through. An update that the worker passes over is refused by Temporal itself.
 */
export const interceptors: WorkflowInterceptorsFactory = () => ({
  internals: [
    {
      activate(input, next) {
        const limitBytes: number = Reflect.get(globalThis, PAYLOAD_LIMIT_GLOBAL) ?? DEFAULT_PAYLOAD_LIMIT_BYTES;
        let roomBytes = limitBytes - MARGIN_BYTES;
        const jobs = (input.activation.jobs ?? []).filter(({ doUpdate }) => {
          // An update that is replayed was accepted, and is not validated.
          if (!doUpdate?.runValidator) return true;
          const bytes = (doUpdate.input ?? []).reduce((sum, { data }) => sum + (data?.length ?? 0), 0);
          if (bytes < MARGIN_BYTES) return true;
          roomBytes -= bytes;
          return roomBytes >= 0;
        });
        next({ ...input, activation: { ...input.activation, jobs } });
      },
    },
  ],
});
