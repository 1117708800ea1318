import { HoldfastError } from "../../common/errors.ts";
import { secondsAfter } from "../../common/time.ts";
import { type DealCommand, MAX_DEADLINE_SECONDS } from "../messages.ts";
import { setAddress } from "./addresses.ts";
import { type Cause, type Decision, enter, record } from "./draft.ts";
import { assertAllowed } from "./permissions.ts";
import { retryTransfers } from "./retry.ts";
import { abandon } from "./returns.ts";
import { REFUND_BPS, RELEASE_BPS, settle } from "./settlement.ts";

function reviewDeposit(decision: Decision, approve: boolean, cause: Cause): void {
  const { progress } = decision.deal;
  if (progress.review !== "pending") throw new HoldfastError("INVALID_STATE", "This deal has no deposit under review.");
  progress.review = approve ? "approved" : "rejected";
  if (approve) record(decision, "depositApproved", { cause });
  else abandon(decision, "CANCELLED", "depositRejected", cause);
}

function extendDeadline(decision: Decision, seconds: number, cause: Cause): void {
  const { deal, facts } = decision;
  if (deal.deadline === null) {
    throw new HoldfastError("INVALID_STATE", "The whole price has arrived, so there is no payment deadline to extend.");
  }
  const deadline = secondsAfter(deal.deadline, seconds);
  if (deadline > secondsAfter(facts.now, MAX_DEADLINE_SECONDS)) {
    throw new HoldfastError(
      "INVALID_INPUT",
      `seconds: would put the deadline at ${deadline.toISOString()}, over 366 days away`,
    );
  }
  deal.deadline = deadline;
  // A dispute that was overdue is reported again at its new deadline.
  deal.progress.reminders = null;
  record(decision, "deadlineExtended", { cause, data: { seconds, deadline } });
}

/** Carries a command out, or throws its refusal. An address in it has already been parsed to its raw form. */
export function applyCommand(decision: Decision, command: DealCommand): void {
  assertAllowed(decision.deal, command);
  const cause = { actor: command.actor, reason: command.reason };
  switch (command.name) {
    case "markDelivered":
      enter(decision, "DELIVERY_VERIFYING", "delivered", { cause });
      break;
    case "confirmDelivery":
      settle(decision, RELEASE_BPS, "deliveryConfirmed", cause);
      break;
    case "cancel":
      if (decision.deal.status === "FUNDED") settle(decision, REFUND_BPS, "cancelled", cause);
      else abandon(decision, "CANCELLED", "cancelled", cause);
      break;
    case "openDispute":
      enter(decision, "DISPUTED", "disputeOpened", { cause });
      break;
    case "resolveDispute":
      settle(decision, command.ownerShareBps, "disputeResolved", cause);
      break;
    case "reviewDeposit":
      reviewDeposit(decision, command.approve, cause);
      break;
    case "setAddress":
      setAddress(decision, { destination: command.address, memo: command.memo ?? null }, cause);
      break;
    case "extendDeadline":
      extendDeadline(decision, command.seconds, cause);
      break;
    case "retryTransfer":
      retryTransfers(decision, cause);
      break;
    default:
      command satisfies never;
  }
}
