export { missingAddress } from "./addresses.ts";
export { decide, type Verdict } from "./decide.ts";
export { type Deal, hasEnded, isInEscrow, paidSoFar } from "./model.ts";
