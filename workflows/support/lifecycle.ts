import {
  allHandlersFinished,
  CancellationScope,
  condition,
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
  RUN_QUERY,
  type RunRecord,
  STATE_QUERY,
  WAKE_SIGNAL,
  type WakeSignal,
  wakeSignals,
} from "../../src/runtime/temporal/names.ts";
import { type ActivityName, type Continuation, Entity, failure, type Stage } from "./entity.ts";
import { type NetworkCalls, runNetworkCalls } from "./network-calls.ts";
import { keepTime } from "./timers.ts";

/**
 * How one kind of workflow reaches its stored state. The rules, and the checks of input too, run behind these
 * activities, so they can change without breaking the replay of a running history.
 */
export type Lifecycle = {
  type: EntityWorkflowType;
  /** Absent where only the service starts the workflow, for something that it has stored already. */
  open?: ActivityName;
  advance: ActivityName;
  /** `described` has the updates, each with the line that the Temporal UI shows for it. */
  commands?: { apply: ActivityName; described: Record<string, string> };
  networkCalls?: NetworkCalls;
  inEveryStage?: Stage;
};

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

function takeSignal<View>(entity: Entity<View>, signal: WakeSignal): void {
  const handler = () => {
    if (signal !== WAKE_SIGNAL || !entity.signal) entity.signal = signal;
  };
  setHandler(defineSignal(signal), handler, { description: wakeSignals[signal] });
}

/** Returns the list to which each command's update id is added. */
function takeCommands<View>(entity: Entity<View>, claimed: Promise<View>, commands: Lifecycle["commands"]): string[] {
  const described = commands?.described ?? {};
  const updateIds: string[] = [];
  for (const [name, summary] of Object.entries(described)) {
    const handler = async (argument: unknown) => {
      const updateId = currentUpdateInfo()?.id;
      if (!commands || updateId === undefined) throw new TypeError("A command runs only as an update");
      updateIds.push(updateId);
      entity.commandsArriving += 1;
      try {
        await claimed;
      } finally {
        entity.commandsArriving -= 1;
      }
      const call = { name, updateId, argument: argument ?? {} };
      return entity.step({ trigger: name, otherwise: commands.apply, summary, args: [call] });
    };
    setHandler(defineUpdate<View, [unknown]>(name), handler, { description: summary, validator });
  }
  setDefaultUpdateHandler(() => {
    const names = ["open", ...Object.keys(described)].join(", ");
    throw failure({ code: "INVALID_INPUT", message: `Unknown update. This workflow takes: ${names}.` });
  });
  return updateIds;
}

/**
 * Claims the stored state, and goes through the stages from whatever it finds there. A run that is reset, terminated or
 * started again therefore moves nothing twice.
 */
export async function follow<View>(
  lifecycle: Lifecycle,
  input: unknown,
  stages: (entity: Entity<View>) => Promise<View>,
): Promise<View> {
  const { type, open, commands, networkCalls } = lifecycle;
  const named = parseWorkflowId(workflowInfo().workflowId);
  const entity = new Entity<View>(named?.type === type ? named.id : "", lifecycle);
  const openWith = async (given: unknown) => {
    if (!open) throw failure({ code: "INVALID_INPUT", message: `${type} takes no input: the service starts it.` });
    return entity.step({ trigger: "open", otherwise: open, summary: "Check the input, and store it", args: [given] });
  };
  const claim = (): Promise<View> => {
    const { continuedFromExecutionRunId, runStartTime } = workflowInfo();
    // A continued run's input is the service's own, and its view can be long.
    const tooLarge = continuedFromExecutionRunId === undefined && refusalOfSize([input]);
    if (tooLarge && patched("refuse-large-input")) return Promise.reject(failure(tooLarge));
    const continuation = asContinuation<View>(input);
    entity.inherited = continuation?.lastView;
    // A command that came with the start goes ahead of a deadline that passed while no worker ran.
    return continuation ? entity.advance(entity.signal ?? WAKE_SIGNAL, runStartTime) : openWith(input);
  };

  // The first step serves a signal that came with the start. Released histories give `wake` a step of its own.
  for (const signal of Object.keys(wakeSignals)) if (signal !== WAKE_SIGNAL) takeSignal(entity, signal as WakeSignal);
  const claimed = claim();
  takeSignal(entity, WAKE_SIGNAL);

  const status = () => entity.state?.view ?? entity.inherited ?? entity.view;
  setHandler(defineQuery<View>("status"), status, { description: "The view after the last commit" });
  setHandler(defineQuery(STATE_QUERY), () => entity.state, { description: "For the service's own use" });
  setHandler(
    defineUpdate<View, [unknown]>("open"),
    async (given) => {
      await claimed;
      return isSame(given ?? input, input) ? entity.view : openWith(given);
    },
    { description: "The view once it is stored. Given the input, it checks that against the stored one", validator },
  );
  const updateIds = takeCommands(entity, claimed, commands);
  const record = (): RunRecord<View> => ({ input, view: entity.view, updateIds, commandKeys: entity.commandKeys });
  setHandler(defineQuery(RUN_QUERY), record, { description: "For the client library's use" });

  try {
    await claimed;
    return await Promise.race([
      entity.isFromFirstRelease ? entity.untilDone() : stages(entity),
      keepTime(entity),
      ...(networkCalls ? [runNetworkCalls(entity, networkCalls)] : []),
    ]);
  } finally {
    // Whoever is waiting for an update gets its true answer, even when the workflow is cancelled or refused.
    await CancellationScope.nonCancellable(() => condition(allHandlersFinished));
  }
}
