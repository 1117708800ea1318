import { checkWalletThrough, type SenderDependencies, sendNext } from "../rails/ton/index.ts";
import { findDeal } from "./store/deals.ts";

/** The deal's work on the network. Each returns whether the deal should be looked at again straight away. */

export async function sendForDeal(deps: SenderDependencies, dealId: string): Promise<boolean> {
  const deal = await findDeal(deps.db, dealId);
  return !deal || !(await sendNext(deps, deal.walletAddress));
}

export async function checkDealWallet(deps: SenderDependencies, dealId: string): Promise<boolean> {
  const deal = await findDeal(deps.db, dealId);
  if (deal?.status !== "AWAITING_PAYMENT" || deal.deadline === null) return true;
  return checkWalletThrough(deps, deal.walletAddress, deal.deadline);
}
