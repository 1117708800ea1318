import { HoldfastError } from "../../common/errors.ts";
import { secondsAfter } from "../../common/time.ts";
import type { EventOf } from "../../runtime/controls/actor.ts";
import { hasPassed, type StepTime } from "../../runtime/temporal/step.ts";
import type { StakeCommand, StakeStatus } from "../messages.ts";
import { announce, backend, byService, type Cause, type Effects, noEffects, operator } from "./effects.ts";
import { fillEscrow, fundStake, holdStake } from "./entries.ts";
import { mayBeTaken, NOT_FOUND, neverArrived } from "./evidence.ts";
import type { Payment, Rival, Session, Stake } from "./model.ts";
import { endPayment, hearProvider, resolvePayment } from "./payment.ts";
import { newSession } from "./session.ts";
import { failureOf, viewOfSession, viewOfStake } from "./views.ts";

export type StakeFacts = StepTime & {
  stake: Stake;
  payment: Payment | null;
  /** Of the player's credit account. */
  frozen: boolean;
  /** Oldest first. Read only where the stake may join the queue in this step. */
  rivals: Rival[];
  /** The payment counts no request, but the database is a backup that may have forgotten one. */
  mayHaveRequested?: boolean;
};

export type StakeDecision = Effects & {
  stake: Stake;
  payment: Payment | null;
  /** Other players' entries, which this one met or found unfit. */
  others: Stake[];
  session: Session | null;
};

/** `open` is a new stake's first step. Only `clock` lets a deadline pass, so a command is taken until that commits. */
export type StakeTrigger = StakeCommand | "open" | "news" | "clock";

function tell(decision: StakeDecision, stake: Stake, event: EventOf<"stake">, cause?: Cause): void {
  announce(decision, { type: "stake", id: stake.id }, event, viewOfStake(stake), cause);
}

function enter(decision: StakeDecision, stake: Stake, status: StakeStatus, cause?: Cause): void {
  stake.status = status;
  stake.active = status === "paying" || status === "queued" || status === "matched";
  tell(decision, stake, status, cause);
}

type Ending = { status: StakeStatus; reason: string | null; cause?: Cause; held?: boolean };

/** Ends the wait for a payment or for an opponent. A queued stake becomes credit. */
function end(decision: StakeDecision, stake: Stake, { status, reason, cause, held = true }: Ending): void {
  if (stake.status === "queued" && held) {
    decision.operations.push({ kind: "release", hold: stake.holdId });
    stake.convertedToCreditAt = decision.now;
  }
  stake.reason = reason;
  enter(decision, stake, status, cause);
}

function meet(decision: StakeDecision, rival: Stake): void {
  const pair = [rival, decision.stake];
  const session = newSession(rival, decision.stake, decision.now);
  decision.session = session;
  decision.operations.push(fillEscrow(session, pair));
  for (const stake of pair) {
    stake.sessionId = session.id;
    enter(decision, stake, "matched");
  }
  announce(decision, { type: "session", id: session.id }, session.status, viewOfSession(session));
}

function join(decision: StakeDecision, rivals: Rival[], cause: Cause): void {
  const { stake, now } = decision;
  stake.queuedAt = now;
  stake.expiresAt = secondsAfter(now, stake.terms.expirySeconds);
  decision.operations.push(holdStake(stake));
  enter(decision, stake, "queued", cause);
  for (const { frozen, held, ...rival } of rivals) {
    const other = { ...rival.stake };
    decision.others.push(other);
    if (held && !frozen) {
      meet(decision, other);
      break;
    }
    end(decision, other, { status: "cancelled", reason: frozen ? "ACCOUNT_FROZEN" : "CLAIM_FAILED", held });
  }
}

function open(decision: StakeDecision, { rivals }: StakeFacts): void {
  const { stake } = decision;
  if (stake.source === "winnings") decision.operations.push(fundStake(stake));
  if (stake.source === "deposit") enter(decision, stake, "paying", { actor: backend });
  else join(decision, rivals, { actor: backend });
}

/** The money has moved, so it is booked whatever has become of the stake. */
function bookDeposit(decision: StakeDecision, { frozen, rivals }: StakeFacts): void {
  const { stake } = decision;
  decision.operations.push(fundStake(stake));
  if (stake.status === "paying" && !frozen) {
    join(decision, rivals, byService);
    return;
  }
  stake.convertedToCreditAt = decision.now;
  if (stake.status === "paying") end(decision, stake, { status: "cancelled", reason: "ACCOUNT_FROZEN" });
  else tell(decision, stake, "credited");
}

function followPayment(decision: StakeDecision, facts: StakeFacts): void {
  const { stake, payment } = decision;
  if (!payment) return;
  hearProvider(decision, payment);
  if (payment.status === facts.payment?.status) return;
  if (payment.status === "succeeded") bookDeposit(decision, facts);
  else if (stake.status === "paying") end(decision, stake, { status: "payment_failed", reason: failureOf(payment) });
}

function applyDeadline(decision: StakeDecision, time: StepTime): void {
  const { stake, payment } = decision;
  if (!hasPassed(stake.expiresAt, time)) return;
  if (stake.status === "queued") end(decision, stake, { status: "expired", reason: null });
  if (stake.status !== "paying") return;
  // The player may have paid since the provider was last asked.
  if (payment && mayBeTaken(payment) && payment.lastCheck !== "done") payment.lastCheck = "due";
  else end(decision, stake, { status: "payment_failed", reason: "TIMED_OUT" });
}

/** Once its stake has ended, a payment is sent no more. */
function dropUnwantedPayment({ stake, payment, now }: StakeDecision, { mayHaveRequested }: StakeFacts): void {
  if (stake.status === "paying" || payment?.status !== "pending") return;
  if (!mayBeTaken(payment)) {
    if (!mayHaveRequested) endPayment(payment, "cancelled", now);
  } else if (neverArrived(payment)) {
    payment.failureReason = NOT_FOUND;
    endPayment(payment, "failed", now);
  }
}

function applyCommand(decision: StakeDecision, command: StakeCommand): void {
  const { stake, payment } = decision;
  const { id, status } = stake;
  const refuse = (rule: string) => new HoldfastError("INVALID_STATE", `Entry ${id} is ${status}. ${rule}.`);
  if (command.name === "resolvePayment") {
    if (!payment) throw refuse(`It was staked from ${stake.source}, and has no payment`);
    resolvePayment(decision, payment, command);
  } else if (command.name === "cancel") {
    if (status === "cancelled") return;
    if (status !== "paying" && status !== "queued") throw refuse("Only a paying or queued entry can be cancelled");
    end(decision, stake, { status: "cancelled", reason: "PLAYER", cause: { actor: backend, reason: command.reason } });
  } else if (stake.convertedToCreditAt === null) {
    if (status !== "queued") throw refuse("Only a queued or expired entry can become credit");
    const cause = { actor: operator(command), reason: command.reason };
    end(decision, stake, { status: "cancelled", reason: "OPERATOR", cause });
  }
}

/** Pure. A refusal is thrown. */
export function decideStake(facts: StakeFacts, trigger: StakeTrigger): StakeDecision {
  const stake = { ...facts.stake };
  const payment = facts.payment && { ...facts.payment };
  const decision: StakeDecision = { ...noEffects(facts.now), stake, payment, others: [], session: null };
  if (trigger === "open") open(decision, facts);
  if (typeof trigger === "object") applyCommand(decision, trigger);
  followPayment(decision, facts);
  if (trigger === "clock") applyDeadline(decision, facts);
  dropUnwantedPayment(decision, facts);
  return decision;
}
