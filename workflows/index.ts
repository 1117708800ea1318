export { deal } from "./deal.ts";
export { sendTon } from "./send-ton.ts";
export { chainWatcher, noticeRelay, wakeupRelay } from "./standing.ts";
