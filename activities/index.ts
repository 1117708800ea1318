import { createDealActivities } from "./deals.ts";
import { createLedgerActivities } from "./ledger.ts";
import { createMatchmakingActivities } from "./matchmaking.ts";
import { createNoticeActivities } from "./notices.ts";
import { createTonActivities } from "./ton.ts";
import { createUpkeepActivities, type UpkeepDependencies } from "./upkeep.ts";
import { createWakeupActivities } from "./wakeups.ts";

type Needs<Factory extends (deps: never) => unknown> = Parameters<Factory>[0];

export type ActivityDependencies = UpkeepDependencies & {
  core: Needs<typeof createWakeupActivities>;
  matchmaking: Needs<typeof createMatchmakingActivities>;
  notices: Needs<typeof createNoticeActivities>;
  ton: Needs<typeof createTonActivities> & Needs<typeof createDealActivities>;
};

export function createActivities(services: ActivityDependencies) {
  const { core, notices, ton } = services;
  return {
    ...createUpkeepActivities(services),
    ...createWakeupActivities(core),
    ...createLedgerActivities(core),
    ...createNoticeActivities(notices),
    ...createTonActivities(ton),
    ...createDealActivities(ton),
    ...createMatchmakingActivities(services.matchmaking),
  };
}

export type Activities = ReturnType<typeof createActivities>;
