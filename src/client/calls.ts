import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  ApplicationFailure,
  type Client,
  isGrpcServiceError,
  QueryNotRegisteredError,
  WithStartWorkflowOperation,
  type Workflow,
  WorkflowExecutionAlreadyStartedError,
  WorkflowFailedError,
  WorkflowNotFoundError,
  WorkflowUpdateRPCTimeoutOrCancelledError,
} from "@temporalio/client";
import { type ErrorCode, HoldfastError, isErrorCode } from "../common/errors.ts";
import { toJson } from "../common/json.ts";
import { refusalOfSize } from "../runtime/temporal/input-size.ts";
import { type EntityWorkflowType, type ResumeInput, staticSummaries, workflowIdOf } from "../runtime/temporal/names.ts";
import type { CommandCall } from "../runtime/temporal/step.ts";
import { PORTABLE_KEY_BYTES, updateIdFor } from "../runtime/temporal/update-ids.ts";

export type Caller = { temporal: Client; taskQueue: string; timeoutMilliseconds?: number };
export type Target = { type: EntityWorkflowType; id: string };

const DEFAULT_TIMEOUT_MILLISECONDS = 20_000;
/**
 * A run can end just as an update reaches it, and Temporal drops the updates of a workflow task that a signal has
 * overtaken. The next try has the same update id, so it gets the stored answer, from a new run if need be.
 */
const MAX_TRIES = 6;
const RETRY_STEP_MILLISECONDS = 50;
const MAX_RUNS_AWAITED = 100;
const resume: ResumeInput = { resume: true };

const GRPC_INVALID_ARGUMENT = 3;
const GRPC_NOT_FOUND = 5;
// DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED, FAILED_PRECONDITION, ABORTED and UNAVAILABLE.
const passingGrpcCodes = new Set([4, 8, 9, 10, 14]);

function causesOf(error: unknown): unknown[] {
  const causes: unknown[] = [];
  for (let cause = error; cause instanceof Error && causes.length < 10; cause = cause.cause) causes.push(cause);
  return causes;
}

function refusalIn(error: unknown): HoldfastError | undefined {
  const failure = causesOf(error).find((cause) => cause instanceof ApplicationFailure);
  return failure && isErrorCode(failure.type) ? new HoldfastError(failure.type, failure.message) : undefined;
}

function missedItsRun(error: unknown): boolean {
  return causesOf(error).some(
    (cause) =>
      cause instanceof WorkflowNotFoundError ||
      // The SDK passes this one on as it came when an update-with-start loses its run.
      (isGrpcServiceError(cause) && cause.code === GRPC_NOT_FOUND) ||
      (cause instanceof ApplicationFailure && cause.type === "AcceptedUpdateCompletedWorkflow"),
  );
}

function wasGivenUp(error: unknown): boolean {
  return error instanceof WorkflowUpdateRPCTimeoutOrCancelledError;
}

function isPassing(error: unknown): boolean {
  return (
    wasGivenUp(error) || causesOf(error).some((cause) => isGrpcServiceError(cause) && passingGrpcCodes.has(cause.code))
  );
}

/** Throws a refusal as a HoldfastError with its code, and an unknown outcome as UNAVAILABLE. */
async function call<View>(
  caller: Caller,
  attempt: (isRetry: boolean) => Promise<View>,
  isAnothersFailure: (code: ErrorCode) => boolean = () => false,
): Promise<View> {
  const deadline = Date.now() + (caller.timeoutMilliseconds ?? DEFAULT_TIMEOUT_MILLISECONDS);
  for (let tries = 1; ; tries++) {
    try {
      return await caller.temporal.withDeadline(deadline, () => attempt(tries > 1));
    } catch (cause) {
      const isUnknown = missedItsRun(cause) || isPassing(cause);
      const refusal = refusalIn(cause);
      const mayRetry = (isUnknown && !wasGivenUp(cause)) || (refusal && isAnothersFailure(refusal.code));
      const pauseMilliseconds = (tries - 1) * RETRY_STEP_MILLISECONDS;
      if (mayRetry && tries < MAX_TRIES && Date.now() + pauseMilliseconds < deadline) {
        await sleep(pauseMilliseconds);
        continue;
      }
      if (!isUnknown) throw refusal ?? cause;
      const message = "No answer came in time, so the request may or may not take effect. Repeat it with the same key.";
      throw new HoldfastError("UNAVAILABLE", message, { cause });
    }
  }
}

type Update = { name: string; args: [unknown]; updateId?: string };

function startAndUpdate<View>(
  caller: Caller,
  target: Target,
  input: unknown,
  { name, ...update }: Update,
  workflowIdReusePolicy: "ALLOW_DUPLICATE" | "ALLOW_DUPLICATE_FAILED_ONLY" = "ALLOW_DUPLICATE",
): Promise<View> {
  const startWorkflowOperation = new WithStartWorkflowOperation<Workflow>(target.type, {
    workflowId: workflowIdOf(target.type, target.id),
    taskQueue: caller.taskQueue,
    args: [input],
    staticSummary: staticSummaries[target.type],
    workflowIdConflictPolicy: "USE_EXISTING",
    workflowIdReusePolicy,
  });
  return caller.temporal.workflow.executeUpdateWithStart<Workflow, View, [unknown]>(name, {
    ...update,
    startWorkflowOperation,
  });
}

/** Temporal's converter cannot carry a bigint, and gRPC reports a message that is too large as a passing fault. */
function plain(value: unknown): unknown {
  const refusal = refusalOfSize([value]);
  if (refusal) throw new HoldfastError(refusal.code, refusal.message);
  return JSON.parse(toJson(value));
}

/**
 * Gives the answer, or throws the refusal, for a workflow that has no open run. With null, a new run is started to
 * answer, which then stands in front of the real one in Temporal's UI.
 */
type LateAnswer<View> = () => Promise<View | null>;

/** Starts the workflow or finds it, running or ended, and has it check the input against the stored one. */
export async function callOpen<View>(
  caller: Caller,
  target: Target,
  input: object,
  late?: LateAnswer<View>,
): Promise<View> {
  const sent = plain(input);
  const update: Update = { name: "open", args: [sent] };
  async function open(): Promise<View> {
    if (!late) return startAndUpdate(caller, target, sent, update);
    try {
      return await startAndUpdate<View>(caller, target, sent, update, "ALLOW_DUPLICATE_FAILED_ONLY");
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    }
    // Started with the input, a run would fail on a conflict. Started like this, it only refuses the update.
    return (await late()) ?? startAndUpdate(caller, target, resume, update);
  }
  // NOT_FOUND is the end of a run that someone's read or command started for this id a moment ago.
  return call(caller, open, (code) => code === "NOT_FOUND");
}

/** The limit is a setting of each server, so only the server can say whether an id is too long. */
function hadTooLongAnId(error: unknown): boolean {
  return causesOf(error).some(
    (cause) =>
      isGrpcServiceError(cause) && cause.code === GRPC_INVALID_ARGUMENT && /update ?id length/i.test(cause.details),
  );
}

export type Command = { name: string; argument: object; key?: string | undefined };

/** Where no run is open, `late` or else a new run answers with the stored reply or with INVALID_STATE. */
export async function callCommand<View>(
  caller: Caller,
  target: Target,
  { name, argument, key }: Command,
  late?: (call: CommandCall) => ReturnType<LateAnswer<View>>,
): Promise<View> {
  const args: [unknown] = [plain(argument)];
  const updateId = updateIdFor(key ?? randomUUID(), [name, ...args]);
  const handle = caller.temporal.workflow.getHandle(workflowIdOf(target.type, target.id));
  async function send(isRetry: boolean): Promise<View> {
    if (!isRetry) return handle.executeUpdate<View, [unknown]>(name, { args, updateId });
    const answer = await late?.({ name, updateId, argument: args[0] });
    return answer ?? startAndUpdate<View>(caller, target, resume, { name, args, updateId });
  }
  return call(caller, send).catch((cause: unknown) => {
    if (key === undefined || !hadTooLongAnId(cause)) throw cause;
    const problem = `has ${Buffer.byteLength(key)} bytes in UTF-8, which is too long for this Temporal server`;
    const message = `The idempotency key ${problem}. Use a key of at most ${PORTABLE_KEY_BYTES} bytes.`;
    throw new HoldfastError("INVALID_INPUT", message, { cause });
  });
}

/** A run that was terminated or has failed may have an old view, so a new one is started to read the stored state. */
export function callStatus<View>(caller: Caller, target: Target): Promise<{ view: View; hasEnded: boolean }> {
  const workflowId = workflowIdOf(target.type, target.id);
  async function read(isRetry: boolean) {
    const run = isRetry ? undefined : await caller.temporal.workflow.getHandle(workflowId).describe();
    const handle = caller.temporal.workflow.getHandle(workflowId, run?.runId);
    if (run?.status.name === "COMPLETED") return { view: (await handle.result()) as View, hasEnded: true };
    try {
      if (run?.status.name === "RUNNING") return { view: await handle.query<View>("status"), hasEnded: false };
    } catch (error) {
      // The SDK's name for any query that throws, as this one does until a new run has read its row.
      if (!(error instanceof QueryNotRegisteredError)) throw error;
    }
    const view = await startAndUpdate<View>(caller, target, resume, { name: "open", args: [null] });
    return { view, hasEnded: false };
  }
  // A read has no input. Any other refusal is the end of a run that someone has just started with bad input.
  return call(caller, read, (code) => code !== "NOT_FOUND");
}

/** The SDK overlooks a signal that has fired already, and never removes its listeners, so it is given a copy. */
export function untilAborted<Result>(
  caller: Caller,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  signal.throwIfAborted();
  return caller.temporal.withAbortSignal(AbortSignal.any([signal]), work);
}

/** Waits for the last view, across runs that are terminated, cancelled or refused. */
export async function callResult<View>(caller: Caller, target: Target, signal: AbortSignal): Promise<View> {
  const handle = caller.temporal.workflow.getHandle(workflowIdOf(target.type, target.id));
  for (let runs = 1; ; runs++) {
    const { view, hasEnded } = await untilAborted(caller, signal, () => callStatus<View>(caller, target));
    if (hasEnded) return view;
    try {
      return await untilAborted(caller, signal, () => handle.result());
    } catch (cause) {
      const wasCutShort = cause instanceof WorkflowFailedError || missedItsRun(cause);
      if (!wasCutShort && !isPassing(cause)) throw cause;
      if (runs === MAX_RUNS_AWAITED)
        throw new HoldfastError("UNAVAILABLE", "The wait was cut short too often. Call again.", { cause });
    }
  }
}
