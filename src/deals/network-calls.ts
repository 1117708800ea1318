import { checkWalletThrough, type SenderDependencies, sendAndReport } from "../rails/ton/index.ts";
import type { NetworkResult } from "../runtime/temporal/step.ts";
import { findDeal } from "./store/deals.ts";

export async function sendForDeal(deps: SenderDependencies, dealId: string): Promise<NetworkResult> {
  const deal = await findDeal(deps.db, dealId);
  return deal ? sendAndReport(deps, deal.walletAddress) : { found: "wake" };
}

/** Returns whether every deposit that was made in time is now known. */
export async function checkDealWallet(deps: SenderDependencies, dealId: string): Promise<boolean> {
  const deal = await findDeal(deps.db, dealId);
  if (deal?.status !== "AWAITING_PAYMENT" || deal.deadline === null) return true;
  return checkWalletThrough(deps, deal.walletAddress, deal.deadline);
}
