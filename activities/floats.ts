import { checkFloats, type FloatDependencies } from "../src/treasury/floats/index.ts";
import { type LoopDependencies, pause } from "./background-loop.ts";

/** One round of the loop that checks the floats. It never waits for a provider, which would hold up the loops beside it. */
export function floatWatching(
  deps: FloatDependencies & LoopDependencies & { settings: { floatCheckSeconds: number } },
) {
  let dueAt = 0;
  return async (signal: AbortSignal): Promise<void> => {
    if (Date.now() >= dueAt) {
      dueAt = Number.POSITIVE_INFINITY;
      void checkFloats(deps)
        .catch(
          (error) =>
            deps.stopping.aborted || deps.log.warn({ err: error }, "checking the floats failed; will try again"),
        )
        .finally(() => {
          dueAt = Date.now() + deps.settings.floatCheckSeconds * 1000;
        });
    }
    await pause(1000, signal);
  };
}
