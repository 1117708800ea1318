import { Client } from "@temporalio/client";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { optional, parseInput } from "../common/input.ts";
import {
  connectTemporal,
  type TemporalConnection,
  taskQueueOf,
  temporalSettings,
} from "../runtime/temporal/connection.ts";
import { callCommand, callOpen, callResult, callStatus, untilAborted } from "./calls.ts";
import type { Transport } from "./entities.ts";
import { answerCommand, answerOpen } from "./finished-runs.ts";

export type ConnectOptions = {
  /** With a `url`, the client speaks HTTP instead. */
  url?: undefined;
  /** Temporal's `host:port`. By default TEMPORAL_ADDRESS, then Temporal's profile file, then localhost:7233. */
  address?: string | undefined;
  /** By default TEMPORAL_NAMESPACE, then the profile file, then `default`. */
  namespace?: string | undefined;
  /** Your own Temporal client, in place of `address` and `namespace`. `close` leaves it open. */
  temporal?: Client | undefined;
  /** By default TEMPORAL_TASK_QUEUE, then `holdfast`. */
  taskQueue?: string | undefined;
  /** How long a call waits for its answer before it is UNAVAILABLE. 20 by default. */
  timeoutSeconds?: number | undefined;
};

const optionsInput = z
  .strictObject({
    url: z.undefined().optional(),
    address: optional(z.string().min(1)),
    namespace: optional(z.string().min(1)),
    // Not `instanceof`: the caller may have another copy of the SDK.
    temporal: optional(
      z.custom<Client>(
        (value) => typeof value === "object" && value !== null && "workflow" in value,
        "must be a Client of @temporalio/client; host:port goes in `address`",
      ),
    ),
    taskQueue: optional(z.string().min(1)),
    timeoutSeconds: optional(z.number().positive().max(86_400)),
  })
  .refine(({ temporal, address, namespace }) => !(temporal && (address || namespace)), {
    path: ["temporal"],
    error: "has its own address and namespace, so give neither beside it",
  });

/** Update-with-start works only within one copy of the SDK, so another copy lends just its connection and options. */
function inOurSdk(theirs: Client): Client {
  const { connection, options } = theirs;
  return theirs instanceof Client ? theirs : new Client({ ...options, connection, plugins: [] });
}

async function reach({ temporal, address, namespace }: ConnectOptions): Promise<TemporalConnection> {
  if (temporal) return { client: inOurSdk(temporal), close: async () => {} };
  const settings = temporalSettings({
    ...process.env,
    ...(address && { TEMPORAL_ADDRESS: address }),
    ...(namespace && { TEMPORAL_NAMESPACE: namespace }),
  });
  return connectTemporal(settings).catch((cause: Error) => {
    throw new HoldfastError("UNAVAILABLE", cause.message, { cause });
  });
}

export async function overTemporal(options: ConnectOptions): Promise<Transport> {
  const { taskQueue = taskQueueOf(process.env), timeoutSeconds, ...place } = parseInput(optionsInput, options);
  const { client, close } = await reach(place);
  const timeout = timeoutSeconds === undefined ? {} : { timeoutMilliseconds: timeoutSeconds * 1000 };
  const caller = { temporal: client, taskQueue, ...timeout };
  return {
    open: (target, input) => callOpen(caller, target, input, () => answerOpen(caller, target, input)),
    command: (target, command) => callCommand(caller, target, command, (call) => answerCommand(caller, target, call)),
    status: (target, signal) =>
      signal ? untilAborted(caller, signal, () => callStatus(caller, target)) : callStatus(caller, target),
    result: (target, signal) => callResult(caller, target, signal),
    close,
  };
}
