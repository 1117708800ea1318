import { isDeepStrictEqual } from "node:util";
import type { DealCommand } from "../messages.ts";
import { applyDeadline, isOverdue, remind } from "./clock.ts";
import { applyCommand } from "./commands.ts";
import { bookDeposits, confirmedAtSeqno, fundIfPaid } from "./deposits.ts";
import { beginDecision, type Decision, enter, waitingDeposits } from "./draft.ts";
import type { Deal, Facts } from "./model.ts";
import { announceReturns, sendBackWhatIsOwed } from "./returns.ts";
import { finishSettlement, postSettlement } from "./settlement.ts";
import { type Standing, standingOf } from "./waiting.ts";

/**
 * Why the rules are asked. Only the clock applies a deadline, so a command is accepted until a timeout has committed.
 * With `news` they only act on what the facts show.
 */
export type Occasion = DealCommand | "clock" | "news";

export type Verdict = Decision &
  Standing & {
    /** The deal cannot expire before its wallet has been checked. */
    needsWalletCheck: boolean;
    alarm: { at: Date; about: "deadline" | "reminder" } | null;
    /** The head at which the next deposit is confirmed. */
    attendAtSeqno: number | null;
  };

/** The rules of a deal, as a pure function. It throws a command's refusal, and otherwise does all that can be done. */
export function decide(stored: Deal, facts: Facts, occasion: Occasion): Verdict {
  const decision = beginDecision(stored, facts);
  const { deal } = decision;
  if (deal.status === "ACCEPTED") {
    enter(decision, "ACCEPTED", "accepted");
    enter(decision, "AWAITING_PAYMENT", "addressIssued", { data: { depositAddress: deal.depositAddress } });
  }
  if (typeof occasion === "object") applyCommand(decision, occasion);

  fundIfPaid(decision);
  bookDeposits(decision);
  if (occasion === "clock") applyDeadline(decision);
  postSettlement(decision);
  sendBackWhatIsOwed(decision);
  announceReturns(decision);
  finishSettlement(decision);

  const standing = standingOf(decision);
  deal.waitingFor = standing.waitingFor;
  const nextReminder = remind(decision);
  if (deal.version === stored.version && !isDeepStrictEqual(deal, stored)) deal.version += 1;

  const needsWalletCheck = deal.status === "AWAITING_PAYMENT" && isOverdue(decision);
  const [nextDeposit] = waitingDeposits(decision);
  // A dispute's deadline only prompts a reminder.
  const deadline = deal.status === "DISPUTED" || needsWalletCheck ? null : deal.deadline;
  return {
    ...decision,
    ...standing,
    needsWalletCheck,
    alarm: nextReminder ? { at: nextReminder, about: "reminder" } : deadline && { at: deadline, about: "deadline" },
    attendAtSeqno: nextDeposit ? confirmedAtSeqno(deal, nextDeposit) : facts.moreDeposits ? facts.headSeqno : null,
  };
}
