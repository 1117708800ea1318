import type { Watcher } from "../src/rails/ton/index.ts";
import { advanceSendQueue, type SenderDependencies, sendNext } from "../src/rails/ton/index.ts";
import type { SendQueueView } from "../src/rails/ton/rules/index.ts";
import type { Turn, TurnResult } from "../src/runtime/temporal/step.ts";
import { pause, type ShiftDependencies, workShift } from "./background-loop.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { orRefusal } from "./refusals.ts";

const WALLET_CHECK_MILLISECONDS = 3000;

export type TonActivityDependencies = SenderDependencies &
  ShiftDependencies & { watcher: Watcher; pollMilliseconds: number };

export function createTonActivities(deps: TonActivityDependencies) {
  const { watcher } = deps;
  return {
    advanceSendQueue: (turn: Turn): Promise<TurnResult<SendQueueView, "send">> =>
      orRefusal(async () => ({ snapshot: await advanceSendQueue(deps.db, turn) })),
    sendFromWallet: (address: string): Promise<boolean> => withHeartbeat(async () => !(await sendNext(deps, address))),

    /** Two loops, so that neither's failures and back-off hold up the other. */
    async watchChain(): Promise<void> {
      await Promise.all([
        workShift(deps, "watching the chain", async (signal) => {
          const startedAt = Date.now();
          const { behind } = await watcher.step(signal);
          if (!behind) await pause(Math.max(0, startedAt + deps.pollMilliseconds - Date.now()), signal);
        }),
        workShift(deps, "checking wallets by account", async (signal) => {
          await watcher.checkNextWallets();
          await pause(WALLET_CHECK_MILLISECONDS, signal);
        }),
      ]);
    },
  };
}
