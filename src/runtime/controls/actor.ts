import type { AuditAction, AuditSubject } from "./audit-names.ts";

export type { AuditAction, DealEventType, EventOf } from "./audit-names.ts";

/** `proven` says that the actor showed a token of their own. Any other name is only what the caller claimed. */
export type AuditActor = { role: string; id: string; proven?: boolean | undefined };

/** Holdfast itself, when a deadline or the chain is the cause. */
export const serviceActor: AuditActor = { role: "service", id: "holdfast" };

export type AuditEntry = {
  actor: AuditActor;
  action: AuditAction;
  subject: { type: AuditSubject; id: string };
  reason?: string | null | undefined;
  data?: object;
};
