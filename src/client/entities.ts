import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { optional, parseInput, textInput, uuidInput } from "../common/input.ts";
import type { EntityWorkflowType } from "../runtime/temporal/names.ts";
import type { Command, Target } from "./calls.ts";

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

export type Reading<View> = { view: View; hasEnded: boolean };

/** How calls reach Holdfast: over Temporal's gRPC or over HTTP. */
export type Transport = {
  open<View>(target: Target, input: object): Promise<View>;
  command<View>(target: Target, command: Command): Promise<View>;
  /** A read that has a signal is part of a wait. */
  status<View>(target: Target, signal?: AbortSignal): Promise<Reading<View>>;
  result<View>(target: Target, signal: AbortSignal): Promise<View>;
  close(): Promise<void>;
};

/** Runs one call of an open client. The signal says that the client is closing. */
export type Run = <Result>(work: (transport: Transport, closing: AbortSignal) => Promise<Result>) => Promise<Result>;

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

export async function pollUntil<View>(
  transport: Transport,
  target: Target,
  fits: (reading: Reading<View>) => boolean,
  signal: AbortSignal,
): Promise<View> {
  for (let pause = FIRST_POLL_MILLISECONDS; ; pause = Math.min(pause * 1.5, LONGEST_POLL_MILLISECONDS)) {
    const { view, hasEnded } = await transport.status<View & { status: string }>(target, signal);
    if (fits({ view, hasEnded })) return view;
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
  const run = (work: (transport: Transport, closing: AbortSignal) => Promise<View>) => runCall(work).then(complete);
  const idInput = z.object({ [idField]: uuidInput });
  const targetOf = (id: unknown): Target => ({ type, id: String(parseInput(idInput, { [idField]: id })[idField]) });

  function wait(options: unknown, work: (transport: Transport, signal: AbortSignal) => Promise<View>): Promise<View> {
    return run(async (transport, closing) => {
      const given = parseInput(waitOptions, options ?? {}).signal;
      const signal = AbortSignal.any(given ? [given, closing] : [closing]);
      try {
        return await work(transport, signal);
      } catch (error) {
        throw signal.aborted ? signal.reason : error;
      }
    });
  }

  const reads: Reads<View> = {
    status: (id) => run(async (transport) => (await transport.status<View>(targetOf(id))).view),
    result: (id, options) => wait(options, (transport, signal) => transport.result(targetOf(id), signal)),
    waitUntil: (id, fits, options) =>
      wait(options, (transport, signal) =>
        pollUntil<View>(transport, targetOf(id), ({ view }) => fits(complete(view)), signal),
      ),
  };

  return {
    reads,
    opener: (schema: z.ZodType<Record<string, unknown>>) => (given: unknown) =>
      run((transport) => {
        const input = parseInput(schema, withDecimalStrings(given));
        return transport.open<View>(targetOf(input[idField]), input);
      }),
    commands<Inputs extends Record<string, z.ZodType<object>>>(inputs: Inputs) {
      const calls = Object.entries(inputs).map(([name, schema]) => [
        name,
        (id: string, given?: unknown, options?: CommandOptions) =>
          run((transport) =>
            transport.command<View>(targetOf(id), {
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
