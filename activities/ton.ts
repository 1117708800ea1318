import type { Watcher } from "../src/rails/ton/index.ts";
import { advanceSendQueue, type SenderDependencies, sendAndReport } from "../src/rails/ton/index.ts";
import type { SendQueueView } from "../src/rails/ton/rules/index.ts";
import { type Step, type StepResult, stepReport } from "../src/runtime/temporal/step.ts";
import { type LoopDependencies, pause, runLoops } from "./background-loop.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { orRefusal } from "./steps.ts";

const WALLET_CHECK_MILLISECONDS = 3000;

export type TonActivityDependencies = SenderDependencies &
  LoopDependencies & { watcher: Watcher; pollMilliseconds: number; roundMilliseconds: number };

export function createTonActivities(deps: TonActivityDependencies) {
  const { watcher } = deps;
  return {
    advanceSendQueue: (step: Step): Promise<StepResult<SendQueueView>> =>
      orRefusal(async () => ({ ...stepReport([]), snapshot: await advanceSendQueue(deps.db, step) })),
    sendFromWallet: (address: string) => withHeartbeat(() => sendAndReport(deps, address)),

    watchChain: () =>
      runLoops(deps, {
        "watching the chain": async (signal) => {
          const startedAt = Date.now();
          const { behind, idle } = await watcher.step(signal);
          if (behind) return;
          await pause(Math.max(0, startedAt + deps.pollMilliseconds - Date.now()), signal);
          const restsUntil = idle ? startedAt + deps.roundMilliseconds : 0;
          while (Date.now() < restsUntil && !signal.aborted && !(await watcher.needsBlocks())) {
            await pause(deps.pollMilliseconds, signal);
          }
        },
        "checking ended deals' wallets": async (signal) => {
          await pause(deps.roundMilliseconds, signal);
          if (!signal.aborted) await watcher.continueRound();
        },
        "checking wallets by account": async (signal) => {
          await watcher.checkNextWallets();
          await pause(WALLET_CHECK_MILLISECONDS, signal);
        },
      }),
  };
}
