import { HoldfastError, type Refusal } from "../../common/errors.ts";
import { type EntityWorkflowType, workflowIdOf } from "./names.ts";

/** How far a stored thing has come. Only deals count versions. */
export type Progress = { status: string; version?: number | undefined };

/** One step of a workflow to its stored state. The time is the workflow's, so that tests can skip it. */
export type Step = {
  id: string;
  now: string;
  /** When the workflow asked for this step, which may then have waited behind others. */
  askedAt?: string;
  runId: string;
  /** What the workflow last saw. A row that is behind it comes from a restored backup. */
  seen?: (Progress & { type: EntityWorkflowType }) | undefined;
};

export type StepTime = {
  /** When the step is stored. New deadlines start here. */
  now: Date;
  /** When the workflow asked for the step, if earlier than that. */
  askedAt?: Date;
};

/** A step that was asked for before a deadline never applies it, since a command that came in time may be behind it. */
export function hasPassed(deadline: Date | null, { now, askedAt = now }: StepTime): boolean {
  return deadline !== null && askedAt >= deadline;
}

/** A thing has one workflow id, so that two workflows can never both stand for it. */
export function assertOwnWorkflow(step: Step, type: EntityWorkflowType, id: string): void {
  if (step.id !== id) {
    throw new HoldfastError("INVALID_INPUT", `The workflow id must be ${workflowIdOf(type, id)}, in lower case.`);
  }
}

export type CommandCall = { name: string; updateId: string; argument: unknown };

/** Work on a network that the state calls for. It is repeated, with back-off, for as long as its key stays the same. */
export type NetworkCall<Kind extends string = string> = { kind: Kind; key: string; summary: string };

/** All that a workflow keeps of its stored state. Running histories hold these, so a field can only be added. */
export type Snapshot<View, CallKind extends string = string> = {
  view: View;
  /** Nothing is left to wait for. */
  done: boolean;
  /** When the state must be visited again even if nothing wakes the workflow. */
  alarm: { at: string; summary: string } | null;
  errand: NetworkCall<CallKind> | null;
  /** What the Temporal UI shows and searches by. `details` is Markdown and holds no user's text. */
  labels: { status: string; waitingFor: string | null; parties: string[]; details: string };
};

export type StepResult<View, CallKind extends string = string> = {
  /** Absent when the step was refused before any state was read. */
  snapshot?: Snapshot<View, CallKind>;
  refusal?: Refusal;
  /** The first answer to a command that was repeated. */
  reply?: View;
};

/** The sentence of a workflow's current details that says what it waits for. */
export function describeWait(what: string, until: Date | null): string {
  return `Waiting for ${what}${until ? `, until ${until.toISOString().slice(0, 19).replace("T", " ")} UTC` : ""}.`;
}
