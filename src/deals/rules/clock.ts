import { secondsAfter } from "../../common/time.ts";
import { hasPassed } from "../../runtime/temporal/step.ts";
import { countsTowardsPrice } from "./deposits.ts";
import { type Draft, enter, record, waitingDeposits } from "./draft.ts";
import type { Deal } from "./model.ts";
import { abandon } from "./returns.ts";
import { REFUND_BPS, RELEASE_BPS, settle } from "./settlement.ts";

export function isOverdue({ deal, facts }: Draft): boolean {
  return hasPassed(deal.deadline, facts);
}

/** No deposit that was made in time can still be unknown or unconfirmed. */
function canExpire(draft: Draft): boolean {
  const { deal, facts } = draft;
  const { checkedThrough } = facts.wallet;
  if (deal.deadline === null || checkedThrough === null || checkedThrough <= deal.deadline) return false;
  return !facts.moreDeposits && !waitingDeposits(draft).some((deposit) => countsTowardsPrice(deal, deposit));
}

export function applyDeadline(draft: Draft): void {
  if (!isOverdue(draft)) return;
  const { status, terms } = draft.deal;
  if (status === "AWAITING_PAYMENT" && canExpire(draft)) {
    abandon(draft, "EXPIRED", "paymentTimedOut");
  } else if (status === "FUNDED") {
    settle(draft, REFUND_BPS, "deliveryTimedOut");
  } else if (status === "DELIVERY_VERIFYING") {
    if (terms.onVerificationTimeout === "release") settle(draft, RELEASE_BPS, "verificationTimedOut");
    else enter(draft, "DISPUTED", "verificationTimedOut");
  }
}

type ReminderPlan = { moments: Date[]; notice: string };

/** The waits that no deadline ends: someone is only told that they go on. */
function reminderPlan({ waitingFor, deadline, terms }: Deal, since: Date): ReminderPlan | null {
  switch (waitingFor) {
    case "depositReview":
      return { moments: [secondsAfter(since, terms.reviewReminderSeconds)], notice: "alert.deposit_review_overdue" };
    case "disputeResolution":
      return { moments: deadline ? [deadline] : [], notice: "alert.dispute_overdue" };
    case "payoutAddress":
    case "refundAddress":
      return {
        moments: terms.addressReminderDays.map((days) => secondsAfter(since, days * 86_400)),
        notice: "deal.reminder",
      };
    default:
      return null;
  }
}

/** Sends the reminder that is due, if any, and returns the time of the next. `waitingFor` must be up to date. */
export function remind(draft: Draft): Date | null {
  const { deal, facts } = draft;
  const { progress, waitingFor } = deal;
  const { since, sent } = progress.reminders?.about === waitingFor ? progress.reminders : { since: facts.now, sent: 0 };
  const plan = reminderPlan(deal, since);
  if (!plan || waitingFor === null) {
    progress.reminders = null;
    return null;
  }
  // After a long outage, one reminder stands for all that were missed.
  const due = Math.max(sent, plan.moments.filter((moment) => moment <= facts.now).length);
  if (due > sent) record(draft, "reminded", { data: { about: waitingFor }, notice: plan.notice });
  progress.reminders = { about: waitingFor, since, sent: due };
  return plan.moments[due] ?? null;
}
