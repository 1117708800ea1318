/** Every name that the audit log can hold, so that a filter for any other is refused. Stored names stay listed. */

const dealEvents = [
  "accepted",
  "addressIssued",
  "depositConfirmed",
  "extraCoinsReceived",
  "reviewRequested",
  "depositApproved",
  "depositRejected",
  "funded",
  "delivered",
  "deliveryConfirmed",
  "disputeOpened",
  "disputeResolved",
  "cancelled",
  "paymentTimedOut",
  "deliveryTimedOut",
  "verificationTimedOut",
  "released",
  "refunded",
  "split",
  "coinsReturned",
  "addressSet",
  "addressRejected",
  "deadlineExtended",
  "transferRetried",
  "reminded",
] as const;
export type DealEventType = (typeof dealEvents)[number];

const eventsByTopic = {
  deal: dealEvents,
  stake: ["paying", "payment_failed", "queued", "matched", "expired", "cancelled", "credited"],
  session: ["waiting", "in_progress", "completed", "cancelled", "settled"],
  withdrawal: ["pending", "completed", "failed"],
  momo_payment: ["resolved"],
  payments: ["paused", "resumed"],
  account: ["frozen", "unfrozen"],
  approval: ["requested", "approved", "rejected"],
  ledger: ["adjusted"],
  treasury: ["withdrawalRequested"],
  float: ["put_in", "revenue_taken_out"],
  coins: ["reclaimed"],
  jetton: ["returnOrdered"],
  message: ["recognised", "writtenOff"],
  sweep: ["requested"],
  reconciliation: ["requested"],
  operator: ["added", "revoked"],
  apiKey: ["added", "revoked"],
  key: ["rotated", "retired"],
} as const;

type Topics = typeof eventsByTopic;
export type EventOf<Topic extends keyof Topics> = Topics[Topic][number];
export type AuditAction = { [Topic in keyof Topics]: `${Topic}.${EventOf<Topic>}` }[keyof Topics];

export const auditActions = Object.entries(eventsByTopic).flatMap(([topic, events]) =>
  events.map((event) => `${topic}.${event}`),
);

export const auditRoles = ["advertiser", "owner", "system", "operator", "service"] as const;

export const auditSubjects = [
  "deal",
  "stake",
  "session",
  "withdrawal",
  "momo_payment",
  "payments",
  "account",
  "transfer",
  "ton_transaction",
  "treasury",
  "workflow",
  "operator",
  "key",
  "apiKey",
] as const;
export type AuditSubject = (typeof auditSubjects)[number];
