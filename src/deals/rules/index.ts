export { missingAddress } from "./addresses.ts";
export { type Decision, decide } from "./decide.ts";
export { type Deal, hasEnded, isInEscrow, paidSoFar } from "./model.ts";
