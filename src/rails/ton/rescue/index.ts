export { canLeave, evacuate } from "./evacuate.ts";
export { readRescued } from "./receipts.ts";
export { type FoundWallet, survey } from "./survey.ts";
