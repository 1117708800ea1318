import { HoldfastError } from "../src/common/errors.ts";
import { uuidInput } from "../src/common/input.ts";
import type { MatchmakingDependencies, PaymentSubject } from "../src/matchmaking/index.ts";
import {
  advanceSession,
  advanceStake,
  advanceWithdrawal,
  commandSession,
  commandStake,
  commandWithdrawal,
  openStake,
  openWithdrawal,
  pursuePayment,
} from "../src/matchmaking/index.ts";
import type { CommandCall, Turn } from "../src/runtime/temporal/step.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { orRefusal } from "./refusals.ts";

/** A caller chooses the workflow id. Postgres would reject one that is no UUID, and the turn would be retried for ever. */
function checked(turn: Turn): Turn {
  if (uuidInput.safeParse(turn.id).data === turn.id) return turn;
  throw new HoldfastError("INVALID_INPUT", "The workflow id must be its prefix and a UUID in lower case.");
}

export function createMatchmakingActivities(deps: MatchmakingDependencies) {
  const { db } = deps;
  return {
    openStake: (turn: Turn, input: unknown) => orRefusal(() => openStake(deps, turn, input)),
    advanceStake: (turn: Turn) => orRefusal(() => advanceStake(db, checked(turn))),
    commandStake: (turn: Turn, call: CommandCall) => orRefusal(() => commandStake(db, turn, call)),
    advanceSession: (turn: Turn) => orRefusal(() => advanceSession(db, checked(turn))),
    commandSession: (turn: Turn, call: CommandCall) => orRefusal(() => commandSession(db, turn, call)),
    openWithdrawal: (turn: Turn, input: unknown) => orRefusal(() => openWithdrawal(deps, turn, input)),
    advanceWithdrawal: (turn: Turn) => orRefusal(() => advanceWithdrawal(db, checked(turn))),
    commandWithdrawal: (turn: Turn, call: CommandCall) => orRefusal(() => commandWithdrawal(db, turn, call)),
    pursuePayment: (subject: PaymentSubject): Promise<boolean> => withHeartbeat(() => pursuePayment(deps, subject)),
  };
}
