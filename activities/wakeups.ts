import { openDoorbell } from "../src/db/doorbell.ts";
import { deliverWakeups, type RelayDependencies, WAKEUPS_CHANNEL } from "../src/temporal/wakeup-relay.ts";
import { type ShiftDependencies, workShift } from "./shift.ts";

const POLL_MILLISECONDS = 1000;

export function createWakeupActivities(deps: RelayDependencies & ShiftDependencies & { databaseUrl: string }) {
  return {
    async relayWakeups(): Promise<void> {
      const doorbell = openDoorbell(deps.databaseUrl, WAKEUPS_CHANNEL, deps.db);
      try {
        await workShift(deps, "waking workflows", async (signal) => {
          if ((await deliverWakeups(deps)) === 0) await doorbell.wait(POLL_MILLISECONDS, signal);
        });
      } finally {
        await doorbell.close();
      }
    },
  };
}
