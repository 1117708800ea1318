import { HoldfastError } from "../src/common/errors.ts";
import { uuidInput } from "../src/common/input.ts";
import type { MatchmakingDependencies, PaymentCheck } from "../src/matchmaking/index.ts";
import {
  advanceSession,
  advanceStake,
  advanceWithdrawal,
  commandSession,
  commandStake,
  commandWithdrawal,
  createPaymentWatcher,
  openStake,
  openWithdrawal,
  pursuePayment,
} from "../src/matchmaking/index.ts";
import type { CommandCall, Step } from "../src/runtime/temporal/step.ts";
import { pause } from "./background-loop.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { orRefusal } from "./steps.ts";

/** A caller chooses the workflow id. Postgres would reject one that is no UUID, and the step would be retried for ever. */
function checked(step: Step): Step {
  if (uuidInput.safeParse(step.id).data === step.id) return step;
  throw new HoldfastError("INVALID_INPUT", "The workflow id must be its prefix and a UUID in lower case.");
}

/** One round of the loop that asks about young payments. It runs beside the relay of wake-ups, so on one worker only. */
export function paymentWatching(deps: MatchmakingDependencies): (signal: AbortSignal) => Promise<void> {
  const watch = createPaymentWatcher(deps);
  return async (signal) => {
    void (await watch());
    await pause(1000, signal);
  };
}

export function createMatchmakingActivities(deps: MatchmakingDependencies) {
  const { db } = deps;
  return {
    openStake: (step: Step, input: unknown) => orRefusal(() => openStake(deps, step, input)),
    advanceStake: (step: Step) => orRefusal(() => advanceStake(db, checked(step))),
    commandStake: (step: Step, call: CommandCall) => orRefusal(() => commandStake(db, step, call)),
    advanceSession: (step: Step) => orRefusal(() => advanceSession(db, checked(step))),
    commandSession: (step: Step, call: CommandCall) => orRefusal(() => commandSession(db, step, call)),
    openWithdrawal: (step: Step, input: unknown) => orRefusal(() => openWithdrawal(deps, step, input)),
    advanceWithdrawal: (step: Step) => orRefusal(() => advanceWithdrawal(db, checked(step))),
    commandWithdrawal: (step: Step, call: CommandCall) => orRefusal(() => commandWithdrawal(db, step, call)),
    pursuePayment: (check: PaymentCheck) => withHeartbeat(() => pursuePayment(deps, check)),
  };
}
