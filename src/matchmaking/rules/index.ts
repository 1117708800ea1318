export { alreadyQueued } from "./admission.ts";
export type { Effects } from "./effects.ts";
export { formatUgx, UGX } from "./model.ts";
export type { Order } from "./payment.ts";
export { decideSession } from "./session.ts";
export { decideStake } from "./stake.ts";
export { pendingStakeOf, sharesOf, viewOfPayment, viewOfProfile } from "./views.ts";
export { decideWithdrawal } from "./withdrawal.ts";
