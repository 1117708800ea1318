import type { Snapshot } from "../temporal/turn.ts";
import { isFollowed, watchedUntil } from "./decide-payment.ts";
import type { SessionView, StakeView, WithdrawalView } from "./messages.ts";
import { type Controls, formatUgx, type Payment, type Session, type Stake } from "./model.ts";
import { isHeldBack, viewOfSession, viewOfStake, viewOfWithdrawal } from "./views.ts";

/** What each workflow needs in order to wait. */

type Waits = Pick<Snapshot<unknown, "payment">, "alarm" | "errand">;

function alarmAt(at: Date | null, summary: string): Waits["alarm"] {
  return at && { at: at.toISOString(), summary };
}

function alarmOf(payment: Payment, now: Date): Waits["alarm"] {
  if (payment.status === "pending") return alarmAt(payment.overdue ? null : payment.reviewAt, "Ask an operator");
  const until = watchedUntil(payment);
  return alarmAt(until && until > now ? until : null, "Stop asking about the resolved payment");
}

function waitsFor(payment: Payment | null, now: Date): Waits {
  if (!payment || !isFollowed(payment, now)) return { alarm: null, errand: null };
  const summary = `${payment.kind === "collection" ? "Collect" : "Pay out"} ${formatUgx(payment.amount)}`;
  // A callback changes the key, which ends the back-off and has the provider asked at once.
  return { alarm: alarmOf(payment, now), errand: { kind: "payment", key: `payment:${payment.callbacks}`, summary } };
}

function labelsOf(status: string, waitingFor: string | null, parties: string[], amount: bigint) {
  return { status, waitingFor, parties, details: `**${status}**: ${formatUgx(amount)}.` };
}

function waitOfStake({ status }: Stake, payment: Payment | null): string | null {
  if (status === "queued") return "opponent";
  if (payment?.status !== "pending") return null;
  return payment.overdue ? "operator" : "payment";
}

export function snapshotOfStake(stake: Stake, payment: Payment | null, now: Date): Snapshot<StakeView, "payment"> {
  const { alarm, errand } = waitsFor(payment, now);
  const waitingFor = waitOfStake(stake, payment);
  const isWaiting = stake.status === "paying" || stake.status === "queued";
  const expiry = alarmAt(isWaiting ? stake.expiresAt : null, `Deadline for the ${waitingFor}`);
  return {
    view: viewOfStake(stake),
    done: !isWaiting && !errand,
    alarm: expiry && alarm && alarm.at < expiry.at ? alarm : (expiry ?? alarm),
    errand,
    labels: labelsOf(stake.status, waitingFor, [stake.playerId], stake.amount),
  };
}

export function snapshotOfSession(session: Session): Snapshot<SessionView, never> {
  const view = viewOfSession(session);
  return {
    view,
    done: session.settledAt !== null,
    alarm: alarmAt(session.deadline, `Deadline for the ${view.waitingFor}`),
    errand: null,
    labels: labelsOf(view.status, view.waitingFor, view.playerIds, session.stake),
  };
}

export function snapshotOfWithdrawal(
  payment: Payment,
  controls: Controls,
  now: Date,
): Snapshot<WithdrawalView, "payment"> {
  const { alarm, errand } = waitsFor(payment, now);
  const view = viewOfWithdrawal(payment, controls);
  return {
    view,
    done: !errand,
    alarm,
    errand: isHeldBack(payment, controls) ? null : errand,
    labels: labelsOf(view.status, view.waitingFor, [payment.playerId], payment.amount),
  };
}
