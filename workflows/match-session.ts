import type { SessionView } from "../src/matchmaking/messages.ts";
import type { CommandCall } from "../src/runtime/temporal/step.ts";
import { follow, type Lifecycle } from "./support/lifecycle.ts";

/** One match, from its full escrow to its settlement. Its rules are in `src/matchmaking/rules/session.ts`. */
export function matchSession(input: unknown): Promise<SessionView> {
  return follow(lifecycle, input, async (session) => {
    // Await the start of the game. A forfeit can come before it.
    await session.during("waiting", { start: "recordStart", reportResult, deadline: "returnStakes" });

    // Await the result: the pot less tax goes to the winner, or each stake becomes credit.
    await session.during("in_progress", { reportResult, deadline: "returnStakes" });

    // A frozen account delays the settlement until it is unfrozen.
    return session.untilDone({ controlsChanged: "postResult" });
  });
}

function reportResult({ argument }: CommandCall) {
  return (argument as Partial<SessionView>).winnerId ? "postResult" : "returnStakes";
}

const lifecycle: Lifecycle = {
  type: "matchSession",
  advance: "advanceSession",
  commands: {
    apply: "commandSession",
    described: { start: "The game has begun", reportResult: "Pay the winner, or return both stakes" },
  },
  inEveryStage: { playersMatched: "openSession" },
};
