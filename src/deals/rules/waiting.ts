import {
  awaitedTopUps,
  isBlocked,
  isDust,
  isGasHeldUp,
  needsSender,
  type Readiness,
  readinessOf,
} from "../../rails/ton/rules/index.ts";
import type { DealWait } from "../messages.ts";
import { missingAddress } from "./addresses.ts";
import { type Draft, waitingDeposits } from "./draft.ts";
import { flatFeeOf, hasEnded, isCustomerTransfer, paidSoFar } from "./model.ts";

export type Standing = {
  waitingFor: DealWait | null;
  /** An unfreeze or the end of a pause would let something move. */
  blocked: boolean;
  hasCoinsToSend: boolean;
  done: boolean;
};

function waitOfTransfers(readiness: ReadonlySet<Readiness>, draft: Draft): DealWait | null {
  if (readiness.has("failed")) return "operator";
  if (readiness.has("noAddress")) return missingAddress(draft.transfers);
  if (readiness.has("approval")) return "approval";
  if (readiness.has("frozen")) return "unfreeze";
  if (readiness.has("paused")) return "operator";
  if (readiness.has("gas") && draft.transfers.some(isGasHeldUp)) return "gas";
  return [...readiness].some((each) => each !== "confirmed") ? "transfer" : null;
}

/** Says what holds the deal up, once the rules have done all that they can. */
export function standingOf(draft: Draft): Standing {
  const { deal, facts, transfers } = draft;
  const { progress } = deal;
  const conditions = { paused: facts.paused, frozen: facts.frozen, awaitingTopUp: awaitedTopUps(transfers) };
  const readiness = new Set(transfers.filter(isCustomerTransfer).map((transfer) => readinessOf(transfer, conditions)));

  const deposits = waitingDeposits(draft);
  // The watcher books dust by itself, so dust alone is nothing to wait for.
  const confirming =
    facts.moreDeposits || deposits.some(({ asset, amountNano }) => !isDust(amountNano, flatFeeOf(draft, asset)));
  const unfunded = deal.status === "AWAITING_PAYMENT";
  const fundingFrozen = unfunded && progress.review !== "pending" && paidSoFar(deal) >= deal.amountNano;
  const postingFrozen =
    progress.settlement?.posted === false || progress.owedBack.length > 0 || progress.owedDustNano > 0n;

  const waitingFor = ((): DealWait | null => {
    if (unfunded && progress.review === "pending") return "depositReview";
    if (unfunded) return fundingFrozen ? "unfreeze" : confirming ? "confirmations" : "payment";
    if (deal.status === "FUNDED") return "delivery";
    if (deal.status === "DELIVERY_VERIFYING") return "verification";
    if (deal.status === "DISPUTED") return "disputeResolution";
    if (postingFrozen) return "unfreeze";
    return waitOfTransfers(readiness, draft) ?? (confirming ? "confirmations" : null);
  })();

  return {
    waitingFor,
    blocked: fundingFrozen || postingFrozen || [...readiness].some(isBlocked),
    hasCoinsToSend: [...readiness].some(needsSender),
    done: hasEnded(deal) && waitingFor === null,
  };
}
