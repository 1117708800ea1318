import { HoldfastError, type Refusal } from "../../common/errors.ts";
import { type EntityWorkflowType, type WakeSignal, workflowIdOf } from "./names.ts";

/** How far a stored thing has come. Only deals count versions. */
export type Progress = { status: string; version?: number | undefined };

/** One step of a workflow to its stored state. The time is the workflow's, so that tests can skip it. */
export type Step = {
  type?: EntityWorkflowType;
  id: string;
  now: string;
  /** When the workflow asked for this step, which may then have waited behind others. */
  askedAt?: string;
  runId: string;
  /** What the workflow last saw. A row that is behind it comes from a restored backup. */
  seen?: (Progress & { type: EntityWorkflowType }) | undefined;
  /** The view that the workflow holds, so that the step's result can list what is new to it. */
  lastView?: unknown;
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
export type NetworkCall = {
  kind: string;
  key: string;
  summary: string;
  /** An activity that takes the id, in place of the workflow's usual one. */
  activity?: string;
  /** In place of the workflow's usual back-off. */
  firstPauseSeconds?: number;
  longestPauseSeconds?: number;
};

/** What a network call can find out. */
export type Finding = WakeSignal | "walletChecked";

/** `found` asks for a step at once, and `pauseSeconds` is the least wait before a repeat. The rest is for people. */
export type NetworkResult = { found: Finding | null; pauseSeconds?: number; [detail: string]: unknown };

/** All that a workflow keeps of its stored state. Running histories hold these, so a field can only be added. */
export type WorkflowState<View> = {
  view: View;
  /** Nothing is left to wait for. */
  done: boolean;
  /** When a step is due even if nothing wakes the workflow. It is for a deadline, unless it says otherwise. */
  alarm: { at: string; summary: string; about?: "deadline" | "reminder" } | null;
  errand: NetworkCall | null;
  /** What the Temporal UI shows and searches by. `details` is Markdown and holds no user's text. */
  labels: { status: string; waitingFor: string | null; parties: string[]; details: string };
  /** How many a deposit of the price needs. */
  confirmations?: number;
};

/** What a step did or learned, for whoever reads the history. */
export type StepReport = { events: string[]; postings: string[]; txHashes: string[] };

export type Committed<View> = StepReport & { snapshot: WorkflowState<View> };

/** It has only `refusal` if the step was refused before any state was read. Version 0.1.0 made no report. */
export type StepResult<View> = Partial<Committed<View>> & {
  refusal?: Refusal;
  /** The first answer to a command that was repeated. */
  reply?: View;
  /** Once it is done: the key of every command that has an answer, in any run. Absent if there are too many. */
  commandKeys?: string[] | undefined;
};

const MAX_LISTED = 20;

/** One step can book hundreds of deposits, and its result has to fit in a history. */
export function stepReport(events: string[], postings: string[] = [], txHashes: string[] = []): StepReport {
  const bounded = (all: string[]) =>
    all.length > MAX_LISTED ? [...all.slice(0, MAX_LISTED), `and ${all.length - MAX_LISTED} more`] : all;
  return { events: bounded(events), postings: bounded(postings), txHashes: bounded(txHashes) };
}

export function formatTime(time: Date): string {
  return `${time.toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

/** The sentence of a workflow's current details that says what it waits for. */
export function describeWait(what: string, until: Date | null): string {
  return `Waiting for ${what}${until ? `, until ${formatTime(until)}` : ""}.`;
}
