import { isDeepStrictEqual } from "node:util";
import type { DealCommand } from "../messages.ts";
import { dropBurningAddresses } from "./addresses.ts";
import { applyDeadline, isOverdue, remind } from "./clock.ts";
import { applyCommand } from "./commands.ts";
import { bookDeposits, confirmedAtSeqno, confirmingDeposit, fundIfPaid } from "./deposits.ts";
import { beginDecision, type Draft, enter, waitingDeposits } from "./draft.ts";
import type { Deal, Facts } from "./model.ts";
import { takeRejections } from "./rejections.ts";
import { announceReturns, sendBackWhatIsOwed } from "./returns.ts";
import { finishSettlement, postSettlement } from "./settlement.ts";
import { type Standing, standingOf } from "./waiting.ts";

/**
 * Why the rules are asked. Only the clock applies a deadline, so a command is accepted until a timeout has committed.
 * With `news` they only act on what the facts show.
 */
export type Trigger = DealCommand | "clock" | "news";

export type Decision = Draft &
  Standing & {
    /** The deal cannot expire before its wallet has been checked. */
    needsWalletCheck: boolean;
    alarm: { at: Date; about: "deadline" | "reminder" } | null;
    /** The head at which the next deposit gains a confirmation, or for dust its last. */
    attendAtSeqno: number | null;
  };

/** The rules of a deal, as a pure function. It throws a command's refusal, and otherwise does all that can be done. */
export function decide(stored: Deal, facts: Facts, trigger: Trigger): Decision {
  const draft = beginDecision(stored, facts);
  const { deal } = draft;
  if (deal.status === "ACCEPTED") {
    enter(draft, "ACCEPTED", "accepted");
    enter(draft, "AWAITING_PAYMENT", "addressIssued", { data: { depositAddress: deal.depositAddress } });
  }
  takeRejections(draft);
  dropBurningAddresses(draft);
  if (typeof trigger === "object") applyCommand(draft, trigger);

  fundIfPaid(draft);
  bookDeposits(draft);
  if (trigger === "clock") applyDeadline(draft);
  postSettlement(draft);
  sendBackWhatIsOwed(draft);
  announceReturns(draft);
  finishSettlement(draft);

  const standing = standingOf(draft);
  deal.waitingFor = standing.waitingFor;
  const nextReminder = remind(draft);
  if (deal.version === stored.version && !isDeepStrictEqual(deal, stored)) deal.version += 1;

  const needsWalletCheck = deal.status === "AWAITING_PAYMENT" && isOverdue(draft);
  const [nextDeposit] = waitingDeposits(draft);
  // A dispute's deadline only prompts a reminder.
  const deadline = deal.status === "DISPUTED" || needsWalletCheck ? null : deal.deadline;
  return {
    ...draft,
    ...standing,
    needsWalletCheck,
    alarm: nextReminder ? { at: nextReminder, about: "reminder" } : deadline && { at: deadline, about: "deadline" },
    attendAtSeqno:
      confirmingDeposit(draft)?.nextAtSeqno ??
      (nextDeposit ? confirmedAtSeqno(deal, nextDeposit) : facts.moreDeposits ? facts.headSeqno : null),
  };
}
