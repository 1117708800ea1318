import { shareOf } from "../../common/money/amounts.ts";
import type { PaymentView, ProfileView, SessionView, StakeView, WithdrawalView } from "../messages.ts";
import { mayBeTaken, metUnknownPayout, referenceOf } from "./evidence.ts";
import type { Controls, Payment, Session, Stake, Standing } from "./model.ts";

export function viewOfStake(stake: Stake): StakeView {
  return {
    queueId: stake.id,
    playerId: stake.playerId,
    amount: `${stake.amount}`,
    fee: `${stake.fee}`,
    source: stake.source,
    status: stake.status,
    reason: stake.reason,
    expiresAt: stake.expiresAt.toISOString(),
    sessionId: stake.sessionId,
    paymentId: stake.paymentId,
    convertedToCreditAt: stake.convertedToCreditAt?.toISOString() ?? null,
    createdAt: stake.createdAt.toISOString(),
  };
}

export function sharesOf({ stake, taxBps }: Session): { pot: bigint; tax: bigint; prize: bigint } {
  const pot = 2n * stake;
  const tax = shareOf(pot, taxBps);
  return { pot, tax, prize: pot - tax };
}

function endingOf({ timedOut, startedAt }: Session) {
  if (!timedOut) return "resultReported";
  return startedAt ? "resultTimedOut" : "startTimedOut";
}

function waitOfSession({ status, settledAt }: Session): SessionView["waitingFor"] {
  if (status === "waiting") return "start";
  if (status === "in_progress") return "result";
  return settledAt ? null : "unfreeze";
}

export function viewOfSession(session: Session): SessionView {
  const { tax, prize } = sharesOf(session);
  const moments = [
    ["matched", session.createdAt],
    ["started", session.startedAt],
    [endingOf(session), session.endedAt],
    ["settled", session.settledAt],
  ] as const;
  return {
    sessionId: session.id,
    status: session.status,
    playerIds: [session.firstPlayerId, session.secondPlayerId],
    queueIds: [session.firstQueueId, session.secondQueueId],
    stake: `${session.stake}`,
    tax: `${tax}`,
    prize: `${prize}`,
    outcome: session.outcome,
    winnerId: session.winnerId,
    deadline: session.deadline?.toISOString() ?? null,
    waitingFor: waitOfSession(session),
    events: moments.flatMap(([type, at]) => (at ? { type, at: at.toISOString() } : [])),
    createdAt: session.createdAt.toISOString(),
  };
}

/** Once requested, a disbursement may have been paid, so it is followed through a pause or a freeze. */
export function isHeldBack(payment: Payment, { paused, frozen, approval }: Controls): boolean {
  const isStopped = paused || frozen || Boolean(approval) || metUnknownPayout(payment);
  return payment.status === "pending" && !mayBeTaken(payment) && isStopped;
}

function waitOfWithdrawal(payment: Payment, controls: Controls): WithdrawalView["waitingFor"] {
  if (payment.status !== "pending") return null;
  if (controls.approval) return controls.approval === "pending" ? "approval" : "operator";
  if (isHeldBack(payment, controls)) return controls.frozen ? "unfreeze" : "operator";
  return payment.overdue ? "operator" : "transfer";
}

const withdrawalStatuses = {
  pending: "pending",
  succeeded: "completed",
  failed: "failed",
  cancelled: "failed",
} as const;

/** An operator's own words are not for the player. */
export function failureOf({ resolution, failureReason }: Payment): string | null {
  return resolution === null ? failureReason : "OPERATOR";
}

export function viewOfWithdrawal(payment: Payment, controls: Controls): WithdrawalView {
  const status = withdrawalStatuses[payment.status];
  return {
    withdrawalId: payment.subjectId,
    playerId: payment.playerId,
    amount: `${payment.amount}`,
    status,
    reason: status === "failed" ? failureOf(payment) : null,
    waitingFor: waitOfWithdrawal(payment, controls),
    paymentId: payment.id,
    provider: payment.provider,
    number: payment.number,
    createdAt: payment.createdAt.toISOString(),
  };
}

export function viewOfPayment(payment: Payment): PaymentView {
  return {
    paymentId: payment.id,
    reference: referenceOf(payment),
    kind: payment.kind,
    queueId: payment.kind === "collection" ? payment.subjectId : null,
    withdrawalId: payment.kind === "disbursement" ? payment.subjectId : null,
    playerId: payment.playerId,
    provider: payment.provider,
    amount: `${payment.amount}`,
    status: payment.status,
    requests: payment.requests,
    answer: payment.answer,
    failureReason: payment.failureReason,
    providerTransactionId: payment.providerTransactionId,
    overdue: payment.overdue && payment.status === "pending",
    resolution: payment.resolution,
    createdAt: payment.createdAt.toISOString(),
    endedAt: payment.endedAt?.toISOString() ?? null,
  };
}

/** What a requeue with no amount stakes. */
export function pendingStakeOf({ credit, lastUnplayed, activeQueueId }: Standing, minStake: bigint): bigint | null {
  if (activeQueueId) return null;
  if (lastUnplayed !== null && lastUnplayed <= credit && lastUnplayed >= minStake) return lastUnplayed;
  return credit >= minStake ? credit : null;
}

export function viewOfProfile(standing: Standing, minStake: bigint): ProfileView {
  const pendingStake = pendingStakeOf(standing, minStake);
  const whenFree = pendingStake === null ? "stake" : "requeue";
  return {
    playerId: standing.playerId,
    feeExempt: `${standing.credit}`,
    winnings: `${standing.winnings}`,
    pendingStake: pendingStake?.toString() ?? null,
    nextAction: standing.activeQueueId ? "wait" : whenFree,
    activeQueueId: standing.activeQueueId,
  };
}
