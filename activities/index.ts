import { createDealActivities } from "./deals.ts";
import { createNoticeActivities } from "./notices.ts";
import { createTonActivities } from "./ton.ts";
import { createWakeupActivities } from "./wakeups.ts";

type Needs<Factory extends (deps: never) => unknown> = Parameters<Factory>[0];

export type ActivityDependencies = {
  core: Needs<typeof createWakeupActivities>;
  notices: Needs<typeof createNoticeActivities>;
  ton: Needs<typeof createTonActivities> & Needs<typeof createDealActivities>;
};

export function createActivities({ core, notices, ton }: ActivityDependencies) {
  return {
    ...createWakeupActivities(core),
    ...createNoticeActivities(notices),
    ...createTonActivities(ton),
    ...createDealActivities(ton),
  };
}

export type Activities = ReturnType<typeof createActivities>;
