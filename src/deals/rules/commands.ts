import { HoldfastError } from "../../common/errors.ts";
import { secondsAfter } from "../../common/time.ts";
import { type DealCommand, MAX_DEADLINE_SECONDS } from "../messages.ts";
import { setAddress } from "./addresses.ts";
import { type Cause, type Draft, enter, record } from "./draft.ts";
import { assertAllowed } from "./permissions.ts";
import { retryTransfers } from "./retry.ts";
import { abandon } from "./returns.ts";
import { REFUND_BPS, RELEASE_BPS, settle } from "./settlement.ts";

function reviewDeposit(draft: Draft, approve: boolean, cause: Cause): void {
  const { progress } = draft.deal;
  if (progress.review !== "pending") throw new HoldfastError("INVALID_STATE", "This deal has no deposit under review.");
  progress.review = approve ? "approved" : "rejected";
  if (approve) record(draft, "depositApproved", { cause });
  else abandon(draft, "CANCELLED", "depositRejected", cause);
}

function extendDeadline(draft: Draft, seconds: number, cause: Cause): void {
  const { deal, facts } = draft;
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
  record(draft, "deadlineExtended", { cause, data: { seconds, deadline } });
}

/** Carries a command out, or throws its refusal. An address in it has already been parsed to its raw form. */
export function applyCommand(draft: Draft, command: DealCommand & { proven?: boolean }): void {
  assertAllowed(draft.deal, command);
  const cause = { actor: { ...command.actor, proven: command.proven }, reason: command.reason };
  switch (command.name) {
    case "markDelivered":
      enter(draft, "DELIVERY_VERIFYING", "delivered", { cause });
      break;
    case "confirmDelivery":
      settle(draft, RELEASE_BPS, "deliveryConfirmed", cause);
      break;
    case "cancel":
      if (draft.deal.status === "FUNDED") settle(draft, REFUND_BPS, "cancelled", cause);
      else abandon(draft, "CANCELLED", "cancelled", cause);
      break;
    case "openDispute":
      enter(draft, "DISPUTED", "disputeOpened", { cause });
      break;
    case "resolveDispute":
      settle(draft, command.ownerShareBps, "disputeResolved", cause);
      break;
    case "reviewDeposit":
      reviewDeposit(draft, command.approve, cause);
      break;
    case "setAddress":
      setAddress(draft, { destination: command.address, memo: command.memo ?? null }, cause);
      break;
    case "extendDeadline":
      extendDeadline(draft, command.seconds, cause);
      break;
    case "retryTransfer":
      retryTransfers(draft, cause);
      break;
    default:
      command satisfies never;
  }
}
