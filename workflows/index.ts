export { deal } from "./deal.ts";
export { matchSession } from "./match-session.ts";
export { sendTon } from "./send-ton.ts";
export { stake } from "./stake.ts";
export { chainWatcher, noticeRelay, restoreWatch, wakeupRelay } from "./system.ts";
export { housekeeping, reconciliation, seal, sweep, workflowCheck } from "./upkeep.ts";
export { withdrawal } from "./withdrawal.ts";
