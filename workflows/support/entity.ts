import {
  ApplicationFailure,
  allHandlersFinished,
  CancellationScope,
  condition,
  continueAsNew,
  workflowInfo,
} from "@temporalio/workflow";
import type { Activities } from "../../activities/index.ts";
import type { Refusal } from "../../src/common/errors.ts";
import {
  type EntityWorkflowType,
  type ResumeInput,
  type WakeSignal,
  wakeSignals,
} from "../../src/runtime/temporal/names.ts";
import type {
  CommandCall,
  Finding,
  Progress,
  Step,
  StepResult,
  WorkflowState,
} from "../../src/runtime/temporal/step.ts";
import { createDisplay } from "./display.ts";
import { database } from "./proxies.ts";

export type ActivityName = keyof Activities;

/** The step that follows each signal, command, timer or finding of a network call. Any other gets the general step. */
export type Stage = {
  [Trigger in Finding | "deadline" | "reminder" | (string & {})]?: ActivityName | ((call: CommandCall) => ActivityName);
};

/** A run that continues another is given its last view, for queries that come before its own first step. */
export type Continuation<View> = ResumeInput & { lastView?: View };

type StepRequest = {
  trigger: string;
  otherwise: ActivityName;
  summary: string;
  args?: unknown[];
  askedAt?: Date | undefined;
};

/** The one kind of throw that fails an update or a workflow. Any other would hang the run. */
export function failure({ code, message }: Refusal): ApplicationFailure {
  return ApplicationFailure.nonRetryable(message, code);
}

/** A workflow's copy of what Postgres holds. Steps run one at a time, so the copy is always the newest answer. */
export class Entity<View> {
  state: WorkflowState<View> | undefined;
  /** The last view of the run that this one continues. */
  inherited: View | undefined;
  /**
   * A run that version 0.1.0 began has no stages, and keeps its step names and timers. Its first step's result shows
   * that, which guards the replay as `patched` would, without two more events in every history.
   */
  isFromFirstRelease = false;
  /** The signal that has come since the last `advance` began. */
  signal: WakeSignal | null = null;
  commandKeys: string[] | undefined;
  onNetworkCall = false;
  timersPending = 0;
  /** Commands that have come and do not have their place in the line yet. */
  commandsArriving = 0;
  readonly id: string;
  private readonly steps: { type: EntityWorkflowType; advance: ActivityName; inEveryStage?: Stage };
  private readonly display = createDisplay();
  private stage: Stage = {};
  private lastAskedAt: Date | undefined;
  private ticketsIssued = 0;
  private ticketsServed = 0;

  constructor(id: string, steps: Entity<View>["steps"]) {
    this.id = id;
    this.steps = steps;
  }

  get view(): View {
    if (this.state) return this.state.view;
    throw failure({ code: "UNAVAILABLE", message: "Nothing is stored yet. Wait for the update `open`." });
  }

  get confirmationsNeeded(): number {
    return this.state?.confirmations ?? 1;
  }

  /** Serves wake-ups for as long as this is the stored status. */
  async during(status: View extends { status: infer Status } ? Status : never, stage: Stage): Promise<void> {
    await this.untilDone(stage, () => (this.view as Progress).status !== status);
  }

  /** Serves wake-ups until nothing is left to wait for. A long history continues as a new run. */
  async untilDone(stage: Stage = {}, isOver = () => false): Promise<View> {
    this.stage = stage;
    const isQuiet = () => this.ticketsServed === this.ticketsIssued && allHandlersFinished();
    const isDone = () =>
      this.state?.done === true && !this.onNetworkCall && (this.timersPending === 0 || this.isFromFirstRelease);
    const mayEnd = () => isQuiet() && (isDone() || workflowInfo().continueAsNewSuggested);
    for (;;) {
      await condition(() => isOver() || this.signal !== null || mayEnd());
      if (isOver()) return this.view;
      if (this.signal) await this.advance(this.signal);
      else if (mayEnd())
        return isDone() ? this.view : continueAsNew({ resume: true, lastView: this.view } satisfies Continuation<View>);
    }
  }

  /**
   * Acts on whatever has happened since the last step, the passing of time included. After an outage, a command can
   * arrive together with a signal or a timer. Time then stands still for this step, so that the command goes first.
   */
  advance(trigger: string, askedAt = this.commandsArriving > 0 ? this.lastAskedAt : undefined): Promise<View> {
    this.signal = null;
    const summary = wakeSignals[trigger as WakeSignal] ?? "Act on what is stored, and apply the deadline";
    return this.step({ trigger, otherwise: this.steps.advance, summary, askedAt });
  }

  /** Returns the view, or throws the refusal. Cancelling the workflow cannot interrupt it: it may have committed. */
  step({ trigger, otherwise, summary, args = [], askedAt = new Date() }: StepRequest): Promise<View> {
    const ticket = this.ticketsIssued++;
    this.lastAskedAt = askedAt;
    return CancellationScope.nonCancellable(async () => {
      if (ticket !== this.ticketsServed) await condition(() => ticket === this.ticketsServed);
      try {
        const named = this.isFromFirstRelease ? null : (this.stage[trigger] ?? this.steps.inEveryStage?.[trigger]);
        const name = typeof named === "function" ? named(args[0] as CommandCall) : (named ?? otherwise);
        const run = database(summary)[name] as (...args: unknown[]) => Promise<StepResult<View>>;
        return this.adopt(name, await run(this.nextStep(askedAt), ...args));
      } finally {
        this.ticketsServed += 1;
      }
    });
  }

  private nextStep(askedAt: Date): Step {
    const lastView = this.state?.view ?? this.inherited;
    const { status, version } = (lastView ?? {}) as Partial<Progress>;
    const { type } = this.steps;
    const seen = status === undefined ? undefined : { type, status, version };
    const { runId } = workflowInfo();
    return { type, id: this.id, now: new Date().toISOString(), askedAt: askedAt.toISOString(), runId, seen, lastView };
  }

  private adopt(name: string, result: StepResult<View>): View {
    const { snapshot, refusal, reply } = result;
    if (snapshot) {
      if (!this.state) this.isFromFirstRelease = !result.events;
      this.display(name, result, snapshot.labels);
      this.state = snapshot;
      this.commandKeys = result.commandKeys;
    }
    if (refusal) throw failure(refusal);
    if (!snapshot) throw new TypeError("A step must return a state or a refusal");
    return reply ?? snapshot.view;
  }
}
