import { ugx } from "../shared/amounts.ts";
import type { Child } from "../shared/dom.ts";
import { whyPaymentFailed } from "./failures.ts";
import type { Match, PlayState } from "./state.ts";
import { notice } from "./text.ts";

function result({ outcome, won, stake, prize, waitingFor }: Match): Child {
  const onHold = waitingFor === "unfreeze" ? "The money is on hold for now. Please contact support." : undefined;
  if (outcome === null) return null;
  if (outcome === "draw" || outcome === "cancel") {
    const title = outcome === "draw" ? "It was a draw" : "The match was called off";
    return notice("plain", title, onHold ?? `Your ${ugx(stake)} came back as credit.`);
  }
  const how = outcome === "forfeit" ? " by forfeit" : "";
  if (won) return notice("good", `You won ${ugx(prize)}${how}`, onHold ?? "It was added to your winnings.");
  return notice("plain", `You lost the match${how}`, `Your stake was ${ugx(stake)}.`);
}

/** What became of the latest stake, once it has ended. */
export function newsOfStake({ stake, match, profile }: PlayState): Child {
  if (match) return result(match);
  if (stake?.status === "expired") return notice("plain", "No opponent came in time", "Your stake is kept as credit.");
  // Credit may be the very payment, come in late, and then the next step says all.
  if (profile.pendingStake) return null;
  const late = "If money still leaves your phone, the stake will show here as credit.";
  if (stake?.status === "cancelled") return notice("plain", "Your stake was cancelled", late);
  if (stake?.status !== "payment_failed") return null;
  return notice("bad", "Payment not completed", whyPaymentFailed(stake.reason) ?? late);
}
