import { v5 as uuidV5 } from "uuid";
import { HoldfastError } from "../../common/errors.ts";
import { secondsAfter } from "../../common/time.ts";
import { hasPassed, type StepTime } from "../../runtime/temporal/step.ts";
import type { SessionCommand } from "../messages.ts";
import { announce, backend, byService, type Cause, type Effects, noEffects, operator } from "./effects.ts";
import { settleSession } from "./entries.ts";
import type { Session, Stake } from "./model.ts";
import { viewOfSession } from "./views.ts";

export type SessionFacts = StepTime & { session: Session; frozen: ReadonlySet<string> };
export type SessionDecision = Effects & { session: Session };

const SESSION_NAMESPACE = "a83f5b20-6e1d-4c97-b05a-2f9d7e4c1b63";

/** Where the two stakes were placed under different settings, the players get the kinder of each. */
export function newSession(first: Stake, second: Stake, now: Date): Session {
  return {
    id: uuidV5(`${first.id}:${second.id}`, SESSION_NAMESPACE),
    status: "waiting",
    firstPlayerId: first.playerId,
    secondPlayerId: second.playerId,
    firstQueueId: first.id,
    secondQueueId: second.id,
    stake: first.amount,
    taxBps: Math.min(first.terms.taxBps, second.terms.taxBps),
    resultSeconds: Math.max(first.terms.resultSeconds, second.terms.resultSeconds),
    deadline: secondsAfter(now, Math.max(first.terms.startSeconds, second.terms.startSeconds)),
    outcome: null,
    winnerId: null,
    timedOut: false,
    createdAt: now,
    startedAt: null,
    endedAt: null,
    settledAt: null,
  };
}

function finish(session: Session, result: Pick<Session, "outcome" | "winnerId">, now: Date): void {
  Object.assign(session, result);
  session.status = result.outcome === "cancel" ? "cancelled" : "completed";
  session.deadline = null;
  session.endedAt = now;
}

/** Both players' games may report the same start or the same result, so a repeat changes nothing and is no error. */
function applyCommand(session: Session, command: SessionCommand, now: Date): void {
  const hasEnded = () =>
    new HoldfastError("INVALID_STATE", `Session ${session.id} has ended, with the outcome ${session.outcome}.`);
  if (command.name === "start") {
    if (session.endedAt) throw hasEnded();
    if (session.startedAt) return;
    session.status = "in_progress";
    session.startedAt = now;
    session.deadline = secondsAfter(now, session.resultSeconds);
    return;
  }
  const { outcome, winnerId = null } = command;
  if (winnerId !== null && winnerId !== session.firstPlayerId && winnerId !== session.secondPlayerId) {
    throw new HoldfastError("INVALID_INPUT", `winnerId: ${winnerId} is not one of this session's playerIds`);
  }
  if (!session.endedAt) finish(session, { outcome, winnerId }, now);
  else if (outcome !== session.outcome || winnerId !== session.winnerId) throw hasEnded();
}

function settle(decision: SessionDecision, frozen: ReadonlySet<string>): void {
  const { session } = decision;
  if (!session.endedAt || session.settledAt) return;
  const transfer = settleSession(session);
  if (transfer.entries.some(({ account }) => frozen.has(account))) return;
  decision.operations.push(transfer);
  session.settledAt = decision.now;
}

function causeOf(command: SessionCommand): Cause {
  const isRuling = command.name === "reportResult" && command.operatorId !== undefined;
  return { actor: isRuling ? operator(command) : backend, reason: command.reason };
}

/** Pure. A refusal is thrown. Only `clock` lets a deadline pass, so a command is taken until that commits. */
export function decideSession(facts: SessionFacts, trigger: SessionCommand | "news" | "clock"): SessionDecision {
  const { now, session: stored } = facts;
  const session = { ...stored };
  const decision = { ...noEffects(now), session };
  if (typeof trigger === "object") applyCommand(session, trigger, now);
  if (trigger === "clock" && hasPassed(session.deadline, facts)) {
    finish(session, { outcome: "cancel", winnerId: null }, now);
    session.timedOut = true;
  }
  settle(decision, facts.frozen);

  const subject = { type: "session", id: session.id } as const;
  const cause = typeof trigger === "object" ? causeOf(trigger) : byService;
  if (session.status !== stored.status) announce(decision, subject, session.status, viewOfSession(session), cause);
  else if (session.settledAt !== stored.settledAt) announce(decision, subject, "settled", viewOfSession(session));
  return decision;
}
