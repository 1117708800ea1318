/** The workflows that each stand for one stored thing. Their id is this prefix, a colon and the thing's id. */
const idPrefixes = {
  deal: "deal",
  sendTon: "send-ton",
  stake: "stake",
  matchSession: "match",
  withdrawal: "withdrawal",
} as const;

export type EntityWorkflowType = keyof typeof idPrefixes;

export const entityWorkflowTypes = Object.keys(idPrefixes) as EntityWorkflowType[];

export function workflowIdOf(type: EntityWorkflowType, id: string): string {
  return `${idPrefixes[type]}:${id}`;
}

export function parseWorkflowId(workflowId: string): { type: EntityWorkflowType; id: string } | null {
  const type = entityWorkflowTypes.find((candidate) => workflowId.startsWith(workflowIdOf(candidate, "")));
  return type ? { type, id: workflowId.slice(workflowIdOf(type, "").length) } : null;
}

/** What the Temporal UI shows under a workflow's id. Only whoever starts a workflow can set it. */
export const staticSummaries: Record<EntityWorkflowType, string> = {
  deal: "An escrow deal: payment, delivery, verification and settlement",
  sendTon: "One wallet's sweeps, top-ups and withdrawals",
  stake: "A player's stake: payment, then an opponent or credit",
  matchSession: "A match: two stakes in escrow until the result",
  withdrawal: "A player's winnings on their way to mobile money",
};

/**
 * Each tells a workflow that its stored state may have changed. The name says why, for the timeline. None carries
 * anything, so a repeat or a forgery is harmless.
 */
export const wakeSignals = {
  wake: "Read the stored state again",
  depositSeen: "The chain shows a deposit",
  confirmationSeen: "A deposit has another confirmation",
  depositConfirmed: "A deposit has all its confirmations",
  transferQueued: "The wallet has a transfer to send",
  transferLanded: "The chain shows a transfer of ours",
  transferFailed: "A transfer was not paid",
  providerCalledBack: "The provider has news of the payment",
  paymentSucceeded: "The provider shows the payment as made",
  paymentFailed: "The provider shows the payment as failed",
  playersMatched: "Two stakes have met",
  approvalNeeded: "A payment is held for an approval",
  approvalDecided: "An operator has approved or rejected a payment",
  controlsChanged: "An account was frozen or unfrozen, or payments were resumed",
};
export type WakeSignal = keyof typeof wakeSignals;

export const WAKE_SIGNAL = "wake";

/** Asks a workflow for its copy of the stored state. It is the service's own, and callers use `status`. */
export const STATE_QUERY = "snapshot";

/** Asks a run what it was given. With that, the client answers late calls without starting another. */
export const RUN_QUERY = "run";
export type RunRecord<View> = { input: unknown; view: View; updateIds: string[]; commandKeys: string[] | undefined };

/** The input with which the service starts a workflow for something that is already stored. */
export type ResumeInput = { resume: true };

export const searchAttributeNames = {
  status: "HoldfastStatus",
  waitingFor: "HoldfastWaitingFor",
  parties: "HoldfastParties",
} as const;
