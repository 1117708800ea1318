import {
  allHandlersFinished,
  CancellationScope,
  condition,
  continueAsNew,
  currentUpdateInfo,
  defineQuery,
  defineSignal,
  defineUpdate,
  patched,
  setDefaultUpdateHandler,
  setHandler,
  workflowInfo,
} from "@temporalio/workflow";
import { refusalOfSize } from "../../src/runtime/temporal/input-size.ts";
import {
  type EntityWorkflowType,
  parseWorkflowId,
  type ResumeInput,
  SNAPSHOT_QUERY,
  WAKE_SIGNAL,
} from "../../src/runtime/temporal/names.ts";
import type { CommandCall, Step, StepResult } from "../../src/runtime/temporal/step.ts";
import { failure } from "./refusals.ts";
import { StoredState, type Visit } from "./stored-state.ts";
import { type Errands, keepTime, runNetworkCalls } from "./waiting.ts";

/**
 * How one kind of workflow reaches its stored state. The rules, and the checks of input too, run behind these
 * activities, so they can change without breaking the replay of a running history.
 */
export type Lifecycle<View, Kind extends string> = {
  type: EntityWorkflowType;
  /** Absent where only the service starts the workflow, for something that it has stored already. */
  open?(step: Step, input: unknown): Promise<StepResult<View, Kind>>;
  commands?: {
    /** The updates, each with the line that the Temporal UI shows for it. */
    described: Record<string, string>;
    apply(summary: string): (step: Step, call: CommandCall) => Promise<StepResult<View, Kind>>;
  };
  advance: Visit<View, Kind>;
  errands?: Errands<Kind>;
};

/** A run that continues another is given its last view, for queries that come before its own first step. */
type Continuation<View> = ResumeInput & { lastView?: View };

function asContinuation<View>(input: unknown): Continuation<View> | null {
  const isContinued =
    workflowInfo().continuedFromExecutionRunId !== undefined && (input as Partial<ResumeInput> | null)?.resume === true;
  return isContinued || isSame(input, { resume: true }) ? (input as Continuation<View>) : null;
}

function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Accepting an update writes its arguments to the history. If they do not fit, the workflow's task fails instead. */
function validator(...args: unknown[]): void {
  const refusal = refusalOfSize(args);
  if (refusal) throw failure(refusal);
}

function takeCommands<View, Kind extends string>(
  state: StoredState<View, Kind>,
  claimed: Promise<View>,
  commands: Lifecycle<View, Kind>["commands"],
): void {
  const described = commands?.described ?? {};
  for (const [name, description] of Object.entries(described)) {
    const handler = async (argument: unknown) => {
      const updateId = currentUpdateInfo()?.id;
      if (!commands || updateId === undefined) throw new TypeError("A command runs only as an update");
      state.commandsArriving += 1;
      try {
        await claimed;
      } finally {
        state.commandsArriving -= 1;
      }
      return state.visit((step) => commands.apply(description)(step, { name, updateId, argument: argument ?? {} }));
    };
    setHandler(defineUpdate<View, [unknown]>(name), handler, { description, validator });
  }
  setDefaultUpdateHandler(() => {
    const names = ["open", ...Object.keys(described)].join(", ");
    throw failure({ code: "INVALID_INPUT", message: `Unknown update. This workflow takes: ${names}.` });
  });
}

async function followUntilDone<View, Kind extends string>(state: StoredState<View, Kind>): Promise<View> {
  const isQuiet = () => !state.isBusy && allHandlersFinished();
  const isDone = () => state.snapshot?.done === true && !state.onNetworkCall;
  for (;;) {
    await condition(() => state.woken || (isQuiet() && (isDone() || workflowInfo().continueAsNewSuggested)));
    if (state.woken) await state.advance();
    else if (isQuiet())
      return isDone()
        ? state.view()
        : continueAsNew({ resume: true, lastView: state.view() } satisfies Continuation<View>);
  }
}

/**
 * Claims the stored state, carries on from whatever it finds there, and returns the last view. A run that is reset,
 * terminated or started again therefore moves nothing twice.
 */
export async function follow<View, Kind extends string>(
  lifecycle: Lifecycle<View, Kind>,
  input: unknown,
): Promise<View> {
  const { type, open, commands, advance, errands } = lifecycle;
  const named = parseWorkflowId(workflowInfo().workflowId);
  const state = new StoredState(type, named?.type === type ? named.id : "", advance);
  const openWith = async (given: unknown) => {
    if (!open) throw failure({ code: "INVALID_INPUT", message: `${type} takes no input: the service starts it.` });
    return state.visit((step) => open(step, given));
  };
  const claim = (): Promise<View> => {
    const { continuedFromExecutionRunId, runStartTime } = workflowInfo();
    // A continued run's input is the service's own, and its view can be long.
    const tooLarge = continuedFromExecutionRunId === undefined && refusalOfSize([input]);
    if (tooLarge && patched("refuse-large-input")) return Promise.reject(failure(tooLarge));
    const continuation = asContinuation<View>(input);
    state.inherited = continuation?.lastView;
    // A command that came with the start goes ahead of a deadline that passed while no worker ran.
    return continuation ? state.advance(runStartTime) : openWith(input);
  };
  const claimed = claim();

  const status = () => state.snapshot?.view ?? state.inherited ?? state.view();
  setHandler(defineQuery<View>("status"), status, { description: "The view after the last commit" });
  setHandler(defineQuery(SNAPSHOT_QUERY), () => state.snapshot, { description: "For the service's own use" });
  setHandler(defineSignal(WAKE_SIGNAL), () => state.wake(), { description: "Read the stored state again" });
  setHandler(
    defineUpdate<View, [unknown]>("open"),
    async (given) => {
      await claimed;
      return isSame(given ?? input, input) ? state.view() : openWith(given);
    },
    { description: "The view once it is stored. Given the input, it checks that against the stored one", validator },
  );
  takeCommands(state, claimed, commands);

  try {
    await claimed;
    return await Promise.race([
      followUntilDone(state),
      keepTime(state),
      ...(errands ? [runNetworkCalls(state, errands)] : []),
    ]);
  } finally {
    // Whoever is waiting for an update gets its true answer, even when the workflow is cancelled or refused.
    await CancellationScope.nonCancellable(() => condition(allHandlersFinished));
  }
}
