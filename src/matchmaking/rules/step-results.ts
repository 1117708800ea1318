import { describeOperation, entriesIn, type ServiceOperation } from "../../ledger/operations.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import {
  describeWait,
  type Step,
  type StepReport,
  stepReport,
  type WorkflowState,
} from "../../runtime/temporal/step.ts";
import type { SessionView, StakeView, WithdrawalView } from "../messages.ts";
import type { Effects } from "./effects.ts";
import { holdStake, holdWithdrawal } from "./entries.ts";
import { awaitsLastCheck } from "./evidence.ts";
import { type Controls, formatUgx, type Payment, type Session, type Stake, UGX } from "./model.ts";
import { isFollowed, reviewTime, watchedUntil } from "./payment.ts";
import { isHeldBack, viewOfSession, viewOfStake, viewOfWithdrawal } from "./views.ts";

/** What each workflow needs in order to wait, and what each step reports. */

type Waits = Pick<WorkflowState<unknown>, "alarm" | "errand">;

function alarmAt(at: Date | null, summary: string, about: "deadline" | "reminder" = "reminder"): Waits["alarm"] {
  return at && { at: at.toISOString(), summary, about };
}

function alarmOf(payment: Payment, now: Date, controls?: Controls): Waits["alarm"] {
  if (payment.status === "pending")
    return alarmAt(payment.overdue ? null : reviewTime(payment, controls), "Ask an operator");
  const until = watchedUntil(payment);
  return alarmAt(until && until > now ? until : null, "Stop asking about the resolved payment");
}

function waitsFor(payment: Payment | null, now: Date, controls?: Controls): Waits {
  if (!payment || !isFollowed(payment, now)) return { alarm: null, errand: null };
  const summary = `${payment.kind === "collection" ? "Collect" : "Pay out"} ${formatUgx(payment.amount)}`;
  // A callback or the payment deadline changes the key, which ends the back-off and has the provider asked at once.
  const key = `payment:${payment.callbacks}${payment.lastCheck ? ":last" : ""}`;
  return { alarm: alarmOf(payment, now, controls), errand: { kind: "payment", key, summary } };
}

const waitsInWords = {
  payment: "the player's payment",
  opponent: "an opponent with the same stake",
  start: "the start of the game",
  result: "the result of the game",
  transfer: "the provider to pay the player",
  approval: "an operator's approval of the payment",
  unfreeze: "an operator to unfreeze an account",
  operator: "an operator to resolve the payment or to resume payments",
};
type Wait = keyof typeof waitsInWords;

function labelsOf(status: string, waitingFor: Wait | null, parties: string[], about: string, until: Date | null) {
  const wait = waitingFor ? `\n\n${describeWait(waitsInWords[waitingFor], until)}` : "";
  return { status, waitingFor, parties, details: `**${status}**: ${about}.${wait}` };
}

/** The timeline shows a timer's summary and not a step's result, so this one says where the money is. */
function deadlineAt(at: Date | null, waitingFor: Wait | null, money: string): Waits["alarm"] {
  return alarmAt(at, `Deadline${waitingFor ? ` for ${waitsInWords[waitingFor]}` : ""}: ${money}`, "deadline");
}

function waitOfStake({ status }: Stake, payment: Payment | null): Wait | null {
  if (status === "queued") return "opponent";
  if (payment?.status !== "pending") return null;
  return payment.overdue ? "operator" : "payment";
}

export function stateOfStake(stake: Stake, payment: Payment | null, now: Date): WorkflowState<StakeView> {
  const { alarm, errand } = waitsFor(payment, now);
  const waitingFor = waitOfStake(stake, payment);
  const isWaiting = stake.status === "paying" || stake.status === "queued";
  const until = isWaiting ? stake.expiresAt : null;
  const money =
    stake.status === "queued"
      ? `${formatUgx(stake.amount)} on hold`
      : `${formatUgx(stake.amount + stake.fee)} with the fee`;
  const expiry = deadlineAt(awaitsLastCheck(payment) ? null : until, waitingFor, money);
  const session = stake.sessionId ? `, in the session \`${stake.sessionId}\`` : "";
  const about = `a stake of ${formatUgx(stake.amount)} from ${stake.source}${session}`;
  return {
    view: viewOfStake(stake),
    done: !isWaiting && !errand,
    alarm: expiry && alarm && alarm.at < expiry.at ? alarm : (expiry ?? alarm),
    errand,
    labels: labelsOf(stake.status, waitingFor, [stake.playerId], about, until),
  };
}

export function stateOfSession(session: Session): WorkflowState<SessionView> {
  const view = viewOfSession(session);
  const outcome = session.outcome ? `; the outcome is ${session.outcome}` : "";
  const prize = `a prize of ${formatUgx(BigInt(view.prize))}`;
  const about = `two stakes of ${formatUgx(session.stake)}, for ${prize}${outcome}`;
  const money = session.startedAt ? prize : `${formatUgx(2n * session.stake)} in escrow`;
  return {
    view,
    done: session.settledAt !== null,
    alarm: deadlineAt(session.deadline, view.waitingFor, money),
    errand: null,
    labels: labelsOf(view.status, view.waitingFor, view.playerIds, about, session.deadline),
  };
}

export function stateOfWithdrawal(payment: Payment, controls: Controls, now: Date): WorkflowState<WithdrawalView> {
  const { alarm, errand } = waitsFor(payment, now, controls);
  const view = viewOfWithdrawal(payment, controls);
  return {
    view,
    done: !errand,
    alarm,
    errand: isHeldBack(payment, controls) ? null : errand,
    labels: labelsOf(
      view.status,
      view.waitingFor,
      [payment.playerId],
      `a withdrawal of ${formatUgx(payment.amount)}`,
      null,
    ),
  };
}

function reportOf({ audits, operations }: Effects, held?: ServiceOperation): StepReport {
  const postings = operations.map((operation) => describeOperation(operation, held));
  return stepReport(
    audits.map(({ action }) => action),
    postings,
  );
}

/** The second player's step fills the escrow. The first's and the session's list that posting when they learn of it. */
function reportOfMatch(event: string, stake: bigint): StepReport {
  const { debit, credit } = entriesIn(UGX);
  const paid = debit(matchAccounts.feeExempt(""), stake);
  const entries = [...paid, ...paid, ...credit(matchAccounts.escrow(""), 2n * stake)];
  return stepReport([event], [describeOperation({ kind: "transfer", key: "", type: "MATCH_ESCROW", entries })]);
}

export function reportOfStake(decision: Effects, stored: Stake, { seen }: Step): StepReport {
  const wasFound = stored.status === "matched" && seen?.status === "queued";
  return wasFound ? reportOfMatch("stake.matched", stored.amount) : reportOf(decision, holdStake(stored));
}

export function reportOfSession(decision: Effects & { session: Session }, { seen }: Step): StepReport {
  const { status, stake } = decision.session;
  return status === "waiting" && !seen ? reportOfMatch("session.waiting", stake) : reportOf(decision);
}

export function reportOfWithdrawal(decision: Effects & { payment: Payment }): StepReport {
  return reportOf(decision, holdWithdrawal(decision.payment));
}
