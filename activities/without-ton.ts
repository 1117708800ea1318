import { uuidInput } from "../src/common/input.ts";
import type { Database } from "../src/db/pool.ts";
import { advanceDeal, findDeal } from "../src/deals/index.ts";
import { tonIsNotSetUp } from "../src/rails/ton/rules/index.ts";
import type { Step } from "../src/runtime/temporal/step.ts";
import type { createDealActivities } from "./deals.ts";
import { orRefusal } from "./steps.ts";
import type { createTonActivities } from "./ton.ts";

type TonRail = ReturnType<typeof createTonActivities> & ReturnType<typeof createDealActivities>;

/** Refuses new deals and all commands. Other work fails and is retried, since a worker that has TON may take it. */
export function createActivitiesWithoutTon(db: Database): TonRail {
  const refusal = { refusal: tonIsNotSetUp().toRefusal() };
  const fail = () => Promise.reject(tonIsNotSetUp());
  const advance = async (step: Step) =>
    uuidInput.safeParse(step.id).success && (await findDeal(db, step.id))
      ? orRefusal(() => advanceDeal(db, step))
      : refusal;
  return {
    openDeal: async () => refusal,
    commandDeal: async () => refusal,
    advanceDeal: advance,
    sendForDeal: fail,
    checkDealWallet: fail,
    advanceSendQueue: fail,
    sendFromWallet: fail,
    watchChain: fail,
  };
}
