export { confirmDeposits } from "./confirm-deposits.ts";
export { checkDealWallet, sendForDeal } from "./network-calls.ts";
export { waitsInWords } from "./step-result.ts";
export {
  advanceDeal,
  commandDeal,
  type DealDependencies,
  type DealStepResult,
  decideCommand,
  findSameDeal,
  openDeal,
  parseDealCommand,
} from "./steps.ts";
export { readCheckout } from "./store/checkout.ts";
export { findDeal, selectDeals } from "./store/deals.ts";
export { listDealEvents } from "./store/history.ts";
export { assertDealExists, dealQuery, listDeals, readDeal } from "./store/listing.ts";
export { accountsOf, type LockedDeal, lockDeal } from "./store/locked-deal.ts";
