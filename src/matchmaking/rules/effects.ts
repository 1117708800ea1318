import type { ServiceOperation } from "../../ledger/operations.ts";
import type { AuditAction, AuditEntry, EventOf } from "../../runtime/controls/actor.ts";
import { type AuditActor, serviceActor } from "../../runtime/controls/actor.ts";
import type { OutboxEvent } from "../../runtime/outbox/events.ts";

/** What a decision does beside changing its own rows. */
export type Effects = { now: Date; operations: ServiceOperation[]; notices: OutboxEvent[]; audits: AuditEntry[] };

export function noEffects(now: Date): Effects {
  return { now, operations: [], notices: [], audits: [] };
}

/** Matchmaking's commands come from the backend or from an operator, who may give a name. */
export const backend: AuditActor = { role: "system", id: "backend" };
export function operator({ operatorId = "admin", proven }: { operatorId?: string; proven?: boolean }): AuditActor {
  return { role: "operator", id: operatorId, proven };
}

export type Cause = { actor: AuditActor; reason?: string | undefined };
export const byService: Cause = { actor: serviceActor };

type Kind = "stake" | "session" | "withdrawal";

/** Adds the notice and the audit row of an event. Each event happens to its subject at most once. */
export function announce<Of extends Kind>(
  effects: Effects,
  subject: { type: Of; id: string },
  event: EventOf<Of>,
  view: object,
  cause = byService,
): void {
  const type = `${subject.type}.${event}` as AuditAction;
  effects.notices.push({ key: `${type}:${subject.id}`, type, data: view, occurredAt: effects.now, cause });
  effects.audits.push({ ...cause, action: type, subject, data: view });
}
