export { deal } from "./deal.ts";
export { sendTon } from "./send-ton.ts";
export { chainWatcher, wakeupRelay } from "./standing.ts";
