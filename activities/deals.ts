import {
  advanceDeal,
  checkDealWallet,
  commandDeal,
  type DealDependencies,
  type DealStepResult,
  openDeal,
  sendForDeal,
} from "../src/deals/index.ts";
import type { SenderDependencies } from "../src/rails/ton/index.ts";
import type { CommandCall, NetworkResult, Step } from "../src/runtime/temporal/step.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { orRefusal } from "./steps.ts";

export function createDealActivities(deps: DealDependencies & SenderDependencies) {
  return {
    openDeal: (step: Step, input: unknown): Promise<DealStepResult> => orRefusal(() => openDeal(deps, step, input)),
    advanceDeal: (step: Step): Promise<DealStepResult> => orRefusal(() => advanceDeal(deps.db, step)),
    commandDeal: (step: Step, call: CommandCall): Promise<DealStepResult> =>
      orRefusal(() => commandDeal(deps, step, call)),
    sendForDeal: (dealId: string) => withHeartbeat(() => sendForDeal(deps, dealId)),
    checkDealWallet: (dealId: string): Promise<NetworkResult> =>
      withHeartbeat(async () => ({ found: (await checkDealWallet(deps, dealId)) ? "walletChecked" : null })),
  };
}
