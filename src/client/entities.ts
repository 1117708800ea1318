import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { optional, parseInput, textInput, uuidInput } from "../common/input.ts";
import type { EntityWorkflowType } from "../runtime/temporal/names.ts";
import { type Caller, callCommand, callOpen, callResult, callStatus, type Target, untilAborted } from "./calls.ts";

export type CommandOptions = {
  /** The idempotency key: with it, a repeat gets the first answer and changes nothing. Up to 200 characters. */
  key?: string | undefined;
};

export type WaitOptions = {
  /** Ends the wait, which otherwise has no limit: `AbortSignal.timeout(60_000)`, for one. */
  signal?: AbortSignal | undefined;
};

export type Reads<View> = {
  /** The view now, whether the workflow runs, has ended or was terminated. */
  status(id: string): Promise<View>;
  /** Waits for the end, and gives the last view. */
  result(id: string, options?: WaitOptions): Promise<View>;
  /** Polls until the view fits. If the workflow ends and it does not, that is INVALID_STATE. */
  waitUntil(id: string, fits: (view: View) => boolean, options?: WaitOptions): Promise<View>;
};

export type Commands<Inputs, View> = {
  [Name in keyof Inputs]: Record<never, never> extends z.input<Inputs[Name]>
    ? (id: string, argument?: z.input<Inputs[Name]>, options?: CommandOptions) => Promise<View>
    : (id: string, argument: z.input<Inputs[Name]>, options?: CommandOptions) => Promise<View>;
};

/** Runs one call of an open client. The signal says that the client is closing. */
export type Run = <Result>(work: (caller: Caller, closing: AbortSignal) => Promise<Result>) => Promise<Result>;

const FIRST_POLL_MILLISECONDS = 100;
const LONGEST_POLL_MILLISECONDS = 2000;

const commandOptions = z.strictObject({ key: optional(textInput(200).min(1, "must not be empty")) });
const waitOptions = z.strictObject({ signal: optional(z.instanceof(AbortSignal)) });

/** Not by way of JSON, which would turn a NaN into null, and so a mistake into a default. */
function withDecimalStrings(input: unknown): unknown {
  if (typeof input !== "object" || input === null) return input;
  return Object.fromEntries(
    Object.entries(input).map(([name, value]) => [name, typeof value === "bigint" ? String(value) : value]),
  );
}

async function pollUntil<View>(caller: Caller, target: Target, fits: (view: View) => boolean, signal: AbortSignal) {
  for (let pause = FIRST_POLL_MILLISECONDS; ; pause = Math.min(pause * 1.5, LONGEST_POLL_MILLISECONDS)) {
    const { view, hasEnded } = await untilAborted(caller, signal, () =>
      callStatus<View & { status: string }>(caller, target),
    );
    if (fits(view)) return view;
    if (hasEnded) {
      throw new HoldfastError("INVALID_STATE", `${target.id} has ended as ${view.status}, so the wait cannot succeed.`);
    }
    await sleep(pause, undefined, { signal });
  }
}

/** The calls to one type of workflow. Each checks its input before it sends anything. `complete` fills in what an older release's view lacks. */
export function entityCalls<View>(
  runCall: Run,
  type: EntityWorkflowType,
  idField: string,
  complete = (view: View) => view,
) {
  const run = (work: (caller: Caller, closing: AbortSignal) => Promise<View>) => runCall(work).then(complete);
  const idInput = z.object({ [idField]: uuidInput });
  const targetOf = (id: unknown): Target => ({ type, id: String(parseInput(idInput, { [idField]: id })[idField]) });

  function wait(options: unknown, work: (caller: Caller, signal: AbortSignal) => Promise<View>): Promise<View> {
    return run(async (caller, closing) => {
      const given = parseInput(waitOptions, options ?? {}).signal;
      const signal = AbortSignal.any(given ? [given, closing] : [closing]);
      try {
        return await work(caller, signal);
      } catch (error) {
        throw signal.aborted ? signal.reason : error;
      }
    });
  }

  const reads: Reads<View> = {
    status: (id) => run(async (caller) => (await callStatus<View>(caller, targetOf(id))).view),
    result: (id, options) => wait(options, (caller, signal) => callResult(caller, targetOf(id), signal)),
    waitUntil: (id, fits, options) =>
      wait(options, (caller, signal) => pollUntil<View>(caller, targetOf(id), (view) => fits(complete(view)), signal)),
  };

  return {
    reads,
    opener: (schema: z.ZodType<Record<string, unknown>>) => (given: unknown) =>
      run((caller) => {
        const input = parseInput(schema, withDecimalStrings(given));
        return callOpen<View>(caller, targetOf(input[idField]), input);
      }),
    commands<Inputs extends Record<string, z.ZodType<object>>>(inputs: Inputs) {
      const calls = Object.entries(inputs).map(([name, schema]) => [
        name,
        (id: string, given?: unknown, options?: CommandOptions) =>
          run((caller) =>
            callCommand<View>(caller, targetOf(id), {
              name,
              argument: parseInput(schema, given ?? {}),
              key: parseInput(commandOptions, options ?? {}).key,
            }),
          ),
      ]);
      return Object.fromEntries(calls) as Commands<Inputs, View>;
    },
  };
}
