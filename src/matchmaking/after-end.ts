import { HoldfastError } from "../common/errors.ts";
import type { CommandCall } from "../runtime/temporal/step.ts";
import type { SessionView, StakeView } from "./messages.ts";

/** What a command gets once its workflow has finished, as far as the last view can tell. Otherwise null. */

export function stakeAfterEnd(view: StakeView, { name }: CommandCall): StakeView | null {
  if (name === "resolvePayment") return null;
  if (name === "cancel" ? view.status === "cancelled" : view.convertedToCreditAt !== null) return view;
  throw new HoldfastError(
    "INVALID_STATE",
    `Entry ${view.queueId} is ${view.status}, so ${name} has nothing to act on.`,
  );
}

export function sessionAfterEnd(view: SessionView, { argument }: CommandCall): SessionView | null {
  const { outcome, winnerId = null } = argument as Partial<SessionView>;
  if (winnerId !== null && !view.playerIds.includes(winnerId)) return null;
  if (outcome === view.outcome && winnerId === view.winnerId) return view;
  throw new HoldfastError("INVALID_STATE", `Session ${view.sessionId} has ended, with the outcome ${view.outcome}.`);
}
