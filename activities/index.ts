import { createDealActivities } from "./deals.ts";
import { floatWatching } from "./floats.ts";
import { createMatchmakingActivities, paymentWatching } from "./matchmaking.ts";
import { createRestoreActivities } from "./restore.ts";
import { withStepNames } from "./step-names.ts";
import { aroundSteps } from "./steps.ts";
import { createTonActivities } from "./ton.ts";
import { createUpkeepActivities, type UpkeepDependencies } from "./upkeep.ts";
import { createWakeupActivities } from "./wakeups.ts";
import { createWebhookActivities } from "./webhooks.ts";
import { createActivitiesWithoutTon } from "./without-ton.ts";

type Needs<Factory extends (...args: never[]) => unknown> = Parameters<Factory>[0];

export type ActivityDependencies = UpkeepDependencies & {
  core: Needs<typeof createWakeupActivities>;
  matchmaking: Needs<typeof createMatchmakingActivities>;
  webhooks: Needs<typeof createWebhookActivities>;
  ton: (Needs<typeof createTonActivities> & Needs<typeof createDealActivities>) | null;
};

export function createActivities(services: ActivityDependencies) {
  const { core, webhooks, ton } = services;
  const activities = aroundSteps(core.db, {
    ...createUpkeepActivities(services),
    ...createRestoreActivities(core),
    ...createWakeupActivities(
      core,
      paymentWatching(services.matchmaking),
      floatWatching({ ...core, ...services.matchmaking }),
    ),
    ...createWebhookActivities(webhooks),
    ...(ton ? { ...createTonActivities(ton), ...createDealActivities(ton) } : createActivitiesWithoutTon(core.db)),
    ...createMatchmakingActivities(services.matchmaking),
  });
  return withStepNames(activities);
}

export type Activities = ReturnType<typeof createActivities>;
