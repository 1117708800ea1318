import { CancellationScope, condition, workflowInfo } from "@temporalio/workflow";
import type { EntityWorkflowType } from "../../src/runtime/temporal/names.ts";
import type { Progress, Snapshot, Step, StepResult } from "../../src/runtime/temporal/step.ts";
import { showLabels } from "./labels.ts";
import { failure } from "./refusals.ts";

export type Visit<View, Kind extends string> = (step: Step) => Promise<StepResult<View, Kind>>;

/** A workflow's copy of what Postgres holds. Visits take turns, so the copy is always the newest answer. */
export class StoredState<View, Kind extends string> {
  snapshot: Snapshot<View, Kind> | undefined;
  /** A signal has come since the last `advance` began. */
  woken = false;
  onNetworkCall = false;
  /** Commands that have come and do not have their place in the line yet. */
  commandsArriving = 0;
  /** The last view of the run that this one continues. */
  inherited: View | undefined;
  readonly id: string;
  private readonly type: EntityWorkflowType;
  private readonly advanceStep: Visit<View, Kind>;
  private lastAskedAt: Date | undefined;
  private ticketsIssued = 0;
  private ticketsServed = 0;

  constructor(type: EntityWorkflowType, id: string, advanceStep: Visit<View, Kind>) {
    this.type = type;
    this.id = id;
    this.advanceStep = advanceStep;
  }

  view(): View {
    if (this.snapshot) return this.snapshot.view;
    throw failure({ code: "UNAVAILABLE", message: "Nothing is stored yet. Wait for the update `open`." });
  }

  wake(): void {
    this.woken = true;
  }

  /**
   * Acts on whatever has happened since the last step, the passing of time included. After an outage, a command can
   * arrive together with a signal or a timer. Time then stands still for this visit, so that the command goes first.
   */
  advance(askedAt = this.commandsArriving > 0 ? this.lastAskedAt : undefined): Promise<View> {
    this.woken = false;
    return this.visit(this.advanceStep, askedAt);
  }

  get isBusy(): boolean {
    return this.ticketsServed < this.ticketsIssued;
  }

  /** Returns the view, or throws the refusal. Cancelling the workflow cannot interrupt it: it may have committed. */
  visit(run: Visit<View, Kind>, askedAt = new Date()): Promise<View> {
    const ticket = this.ticketsIssued++;
    this.lastAskedAt = askedAt;
    return CancellationScope.nonCancellable(async () => {
      if (ticket !== this.ticketsServed) await condition(() => ticket === this.ticketsServed);
      try {
        return this.adopt(await run(this.nextStep(askedAt)));
      } finally {
        this.ticketsServed += 1;
      }
    });
  }

  private nextStep(askedAt: Date): Step {
    const { status, version } = (this.snapshot?.view ?? this.inherited ?? {}) as Partial<Progress>;
    const seen = status === undefined ? undefined : { type: this.type, status, version };
    return {
      id: this.id,
      now: new Date().toISOString(),
      askedAt: askedAt.toISOString(),
      runId: workflowInfo().runId,
      seen,
    };
  }

  private adopt({ snapshot, refusal, reply }: StepResult<View, Kind>): View {
    if (snapshot) {
      showLabels(snapshot.labels, this.snapshot?.labels);
      this.snapshot = snapshot;
    }
    if (refusal) throw failure(refusal);
    if (!snapshot) throw new TypeError("A turn must return a snapshot or a refusal");
    return reply ?? snapshot.view;
  }
}
