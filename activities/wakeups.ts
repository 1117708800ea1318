import { openListener } from "../src/db/listener.ts";
import { deliverWakeups, type RelayDependencies, WAKEUPS_CHANNEL } from "../src/runtime/wakeups/relay.ts";
import { confirmSteps } from "../src/runtime/wakeups/unconfirmed-steps.ts";
import { type LoopDependencies, pause, runLoops } from "./background-loop.ts";

const POLL_MILLISECONDS = 1000;
const CONFIRM_POLL_MILLISECONDS = 2000;

export function createWakeupActivities(
  deps: RelayDependencies & LoopDependencies & { databaseUrl: string },
  watchPayments: (signal: AbortSignal) => Promise<void>,
  watchFloats: (signal: AbortSignal) => Promise<void>,
) {
  return {
    /** Separate loops, so that a slow query holds up no signal. */
    async relayWakeups(): Promise<void> {
      const listener = openListener(deps.databaseUrl, WAKEUPS_CHANNEL, deps.db);
      try {
        await runLoops(deps, {
          "waking workflows": async (signal) => {
            if ((await deliverWakeups(deps)) === 0) await listener.wait(POLL_MILLISECONDS, signal);
          },
          "confirming steps": async (signal) => {
            if ((await confirmSteps(deps, signal)) === 0) await pause(CONFIRM_POLL_MILLISECONDS, signal);
          },
          "watching payments": watchPayments,
          "watching floats": watchFloats,
        });
      } finally {
        await listener.close();
      }
    },
  };
}
