export { type PaymentCheck, pursuePayment } from "./network/payment-check.ts";
export { createPaymentWatcher } from "./network/watcher.ts";
export { assertProvidersFit } from "./provider-setup.ts";
export { promptStatusCheck } from "./steps/callbacks.ts";
export { findSameStake, findSameWithdrawal } from "./steps/repeats.ts";
export { advanceSession, commandSession, gatherSession } from "./steps/session.ts";
export type { MatchmakingDependencies } from "./steps/shared.ts";
export { advanceStake, commandStake, lockStake, openStake, type StakeRequest } from "./steps/stake.ts";
export { advanceWithdrawal, commandWithdrawal, gatherWithdrawal, openWithdrawal } from "./steps/withdrawal.ts";
export { followerOf } from "./store/payments.ts";
export { encryptPhone } from "./store/phones.ts";
export { ensurePlayer, msisdnOf, playerIdOf, readStanding } from "./store/players.ts";
export {
  found,
  listPayments,
  listSessions,
  listStakes,
  paymentFilter,
  readLatest,
  readPayment,
  readSession,
  readStake,
  readWithdrawal,
  sessionFilter,
  stakeFilter,
} from "./store/reads.ts";
export { findStake } from "./store/stakes.ts";
