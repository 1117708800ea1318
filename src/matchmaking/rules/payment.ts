import { HoldfastError } from "../../common/errors.ts";
import { secondsAfter } from "../../common/time.ts";
import { referenceFor } from "../../rails/mobile-money/provider.ts";
import { alert } from "../../runtime/outbox/events.ts";
import type { MatchmakingSettings } from "../../settings/matchmaking.ts";
import type { Resolution } from "../messages.ts";
import { type Effects, operator } from "./effects.ts";
import { hasVanished, isPresumedFailed, mayBeTaken, metUnknownPayout } from "./evidence.ts";
import { type Controls, formatUgx, type Payment } from "./model.ts";
import { viewOfPayment } from "./views.ts";

/** The rules that collections and disbursements share. They change the decision's own copy of the payment. */

export type Order = Pick<Payment, "kind" | "subjectId" | "playerId" | "provider" | "amount">;

export function newPayment(order: Order, now: Date, { reviewSeconds, notFoundSeconds }: MatchmakingSettings): Payment {
  return {
    ...order,
    id: referenceFor(`${order.kind}:${order.subjectId}`),
    status: "pending",
    requests: 0,
    refusals: 0,
    requestedAt: null,
    acknowledged: false,
    shown: false,
    notFoundSince: null,
    notFoundAt: null,
    notFoundSeconds,
    lastCheck: null,
    number: null,
    reusedReference: null,
    repeatOf: null,
    unknownNumber: null,
    answer: null,
    failureReason: null,
    providerTransactionId: null,
    callbacks: 0,
    prompted: false,
    createdAt: now,
    reviewAt: secondsAfter(now, reviewSeconds),
    overdue: false,
    resolution: null,
    endedAt: null,
  };
}

export function endPayment(payment: Payment, status: Payment["status"], now: Date): void {
  payment.status = status;
  payment.endedAt = now;
}

export function paymentAlert(cause: string, payment: Payment, problem: string) {
  const message = `The ${payment.kind} ${payment.id} of ${formatUgx(payment.amount)} ${problem}`;
  return alert(cause, payment.id, { message, ...viewOfPayment(payment) });
}

export function resolvePayment(effects: Effects, payment: Payment, resolution: Resolution): void {
  const { succeeded, reason } = resolution;
  const known = payment.status === "pending" || isPresumedFailed(payment) ? payment.answer : payment.status;
  if (known) throw new HoldfastError("INVALID_STATE", `Payment ${payment.id} has already ended as ${known}.`);
  if (succeeded && payment.requests === 0 && !metUnknownPayout(payment)) {
    throw new HoldfastError("INVALID_STATE", `Payment ${payment.id} was never requested, so it cannot have succeeded.`);
  }
  payment.resolution = reason;
  endPayment(payment, succeeded ? "succeeded" : "failed", effects.now);
  const subject = { type: "momo_payment", id: payment.id } as const;
  effects.audits.push({
    actor: operator(resolution),
    action: "momo_payment.resolved",
    subject,
    reason,
    data: { succeeded },
  });
}

function askOperator(effects: Effects, payment: Payment, cause: string, problem: string): void {
  payment.overdue = true;
  effects.notices.push(paymentAlert(cause, payment, `${problem} Resolve it from the provider's statement.`));
}

/**
 * When an operator is asked about a pending payment. A wait for an approval does not count: someone who is told to
 * resolve a payment that has only just been requested would find it on no statement, fail it, and pay it twice.
 */
export function reviewTime({ createdAt, reviewAt }: Payment, controls?: Controls): Date | null {
  if (controls?.approval === "pending") return null;
  const heldMilliseconds = Math.max((controls?.heldUntil ?? createdAt).getTime() - createdAt.getTime(), 0);
  return new Date(reviewAt.getTime() + heldMilliseconds);
}

/** Takes the provider's word, and calls an operator where there is none to go by. No deadline ends a payment here. */
export function hearProvider(effects: Effects, payment: Payment, controls?: Controls): void {
  const { status, answer } = payment;
  const reviewAt = reviewTime(payment, controls);
  if (answer && answer !== status && payment.resolution === null) {
    endPayment(payment, answer, effects.now);
  } else if (answer && answer !== status) {
    const problem = `was resolved as ${status}, but the provider now says that it ${answer}. Book an adjustment.`;
    effects.notices.push(paymentAlert("momo_resolution_contradicted", payment, problem));
  } else if (isPresumedFailed(payment) && payment.shown) {
    Object.assign(payment, { status: "pending", endedAt: null, failureReason: null });
  } else if (status === "pending" && !payment.overdue && hasVanished(payment)) {
    const problem = "was taken by the provider, which now shows no record of it. It is not sent again.";
    askOperator(effects, payment, "momo_payment_vanished", problem);
  } else if (status === "pending" && !payment.overdue && reviewAt && effects.now >= reviewAt) {
    askOperator(effects, payment, "momo_payment_overdue", "has no final answer.");
  }
}

/** An operator or a presumption can be wrong, so the provider is asked for one more review period after either. */
export function watchedUntil(payment: Payment): Date | null {
  const { resolution, endedAt, createdAt, reviewAt } = payment;
  if (!endedAt || (resolution === null && !isPresumedFailed(payment))) return null;
  return new Date(endedAt.getTime() + reviewAt.getTime() - createdAt.getTime());
}

export function isFollowed(payment: Payment, now: Date): boolean {
  if (payment.status === "pending") return true;
  // Its reference may pass to another withdrawal, whose answer would be taken for its own.
  if (payment.status === "failed" && !mayBeTaken(payment)) return false;
  const until = watchedUntil(payment);
  return until !== null && payment.answer === null && payment.requests > 0 && (now < until || payment.prompted);
}
