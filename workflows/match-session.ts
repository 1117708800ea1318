import type { SessionView } from "../src/matchmaking/messages.ts";
import { follow } from "./support/lifecycle.ts";
import { database } from "./support/proxies.ts";

const described = {
  start: "The game has begun",
  reportResult: "Pay the winner, or return both stakes",
};

/** One match, from its full escrow to its settlement. Its rules are in `src/matchmaking/rules/session.ts`. */
export function matchSession(input: unknown): Promise<SessionView> {
  return follow(
    {
      type: "matchSession",
      commands: { described, apply: (summary) => database(summary).commandSession },
      // Return the stakes after a no-show or a missing result, and settle once a freeze has ended.
      advance: database("Read the session, and apply the deadline").advanceSession,
    },
    input,
  );
}
