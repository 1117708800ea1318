import {
  advanceDeal,
  checkDealWallet,
  commandDeal,
  type DealDependencies,
  type DealTurnResult,
  openDeal,
  sendForDeal,
} from "../src/deals/index.ts";
import type { SenderDependencies } from "../src/rails/ton/index.ts";
import type { CommandCall, Turn } from "../src/runtime/temporal/step.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { orRefusal } from "./refusals.ts";

export function createDealActivities(deps: DealDependencies & SenderDependencies) {
  return {
    openDeal: (turn: Turn, input: unknown): Promise<DealTurnResult> => orRefusal(() => openDeal(deps, turn, input)),
    advanceDeal: (turn: Turn): Promise<DealTurnResult> => orRefusal(() => advanceDeal(deps.db, turn)),
    commandDeal: (turn: Turn, call: CommandCall): Promise<DealTurnResult> =>
      orRefusal(() => commandDeal(deps, turn, call)),
    sendForDeal: (dealId: string): Promise<boolean> => withHeartbeat(() => sendForDeal(deps, dealId)),
    checkDealWallet: (dealId: string): Promise<boolean> => withHeartbeat(() => checkDealWallet(deps, dealId)),
  };
}
