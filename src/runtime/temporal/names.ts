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

/** Tells a workflow that its stored state may have changed. It carries nothing, so a repeat or a forgery is harmless. */
export const WAKE_SIGNAL = "wake";

/** Asks a workflow for its copy of the stored state. It is the service's own, and callers use `status`. */
export const SNAPSHOT_QUERY = "snapshot";

/** The input with which the service starts a workflow for something that is already stored. */
export type ResumeInput = { resume: true };

export const searchAttributeNames = {
  status: "HoldfastStatus",
  waitingFor: "HoldfastWaitingFor",
  parties: "HoldfastParties",
} as const;
