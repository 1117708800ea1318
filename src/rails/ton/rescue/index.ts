export { canLeave, evacuate } from "./evacuate.ts";
export { readRescued } from "./receipts.ts";
export { type FoundWallet, type RescueDependencies, survey } from "./survey.ts";
