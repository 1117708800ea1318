import { Client } from "@temporalio/client";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { optional, parseInput } from "../common/input.ts";
import { type DealView, dealCommandInputs, dealInput } from "../deals/messages.ts";
import { completeView } from "../deals/older-views.ts";
import {
  type SessionView,
  type StakeView,
  sessionCommandInputs,
  stakeCommandInputs,
  stakeInput,
  type WithdrawalView,
  withdrawalCommandInputs,
  withdrawalInput,
} from "../matchmaking/messages.ts";
import {
  connectTemporal,
  type TemporalConnection,
  taskQueueOf,
  temporalSettings,
} from "../runtime/temporal/connection.ts";
import { type Commands, entityCalls, type Reads, type Run } from "./entities.ts";

export { type ErrorCode, HoldfastError } from "../common/errors.ts";
export type { DealView, SessionView, StakeView, WithdrawalView };

/** In the asset's smallest unit: a bigint, a decimal string or a safe integer. */
type Amount = bigint | string | number;

/** Only the service can encrypt a number. */
type OfPlayer<Input> = Omit<Input, "amount" | "phone" | "encryptedPhone"> & { amount: Amount; phone: string | number };

export type DealInput = Omit<z.input<typeof dealInput>, "amount" | "amountNano"> &
  (
    | { amount: Amount; amountNano?: undefined }
    | { asset?: "TON" | null | undefined; amountNano: Amount; amount?: undefined }
  );
export type StakeInput = OfPlayer<z.input<typeof stakeInput>>;
export type WithdrawalInput = OfPlayer<z.input<typeof withdrawalInput>>;

export type ConnectOptions = {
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

type Opens<Input, View> = {
  /** Starts it, and gives the view once it is stored. The id is its key, so it is safe to repeat. */
  open(input: Input): Promise<View>;
};

export type Holdfast = {
  deals: Opens<DealInput, DealView> & Reads<DealView> & Commands<typeof dealCommandInputs, DealView>;
  stakes: Opens<StakeInput, StakeView> & Reads<StakeView> & Commands<typeof stakeCommandInputs, StakeView>;
  sessions: Reads<SessionView> & Commands<typeof sessionCommandInputs, SessionView>;
  withdrawals: Opens<WithdrawalInput, WithdrawalView> &
    Reads<WithdrawalView> &
    Commands<typeof withdrawalCommandInputs, WithdrawalView>;
  /** Ends the waits, lets the other calls finish, and closes the connection if `connect` made it. */
  close(): Promise<void>;
};

const optionsInput = z
  .strictObject({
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

/** Connects to the Temporal that Holdfast's workers serve. Make one for the process, and share it. */
export async function connect(options: ConnectOptions = {}): Promise<Holdfast> {
  const { taskQueue = taskQueueOf(process.env), timeoutSeconds, ...place } = parseInput(optionsInput, options);
  const { client, close } = await reach(place);
  const timeout = timeoutSeconds === undefined ? {} : { timeoutMilliseconds: timeoutSeconds * 1000 };
  const caller = { temporal: client, taskQueue, ...timeout };

  const running = new Map<AbortController, Promise<unknown>>();
  const closedError = () => new HoldfastError("INVALID_STATE", "The client has been closed. Connect again.");
  let closed: Promise<void> | undefined;
  const run: Run = async (work) => {
    if (closed) throw closedError();
    const closing = new AbortController();
    const result = work(caller, closing.signal);
    running.set(closing, result);
    return result.finally(() => running.delete(closing));
  };

  const deal = entityCalls<DealView>(run, "deal", "dealId", completeView);
  const stake = entityCalls<StakeView>(run, "stake", "queueId");
  const session = entityCalls<SessionView>(run, "matchSession", "sessionId");
  const withdrawal = entityCalls<WithdrawalView>(run, "withdrawal", "withdrawalId");
  return {
    deals: { open: deal.opener(dealInput), ...deal.reads, ...deal.commands(dealCommandInputs) },
    stakes: { open: stake.opener(stakeInput), ...stake.reads, ...stake.commands(stakeCommandInputs) },
    sessions: { ...session.reads, ...session.commands(sessionCommandInputs) },
    withdrawals: {
      open: withdrawal.opener(withdrawalInput),
      ...withdrawal.reads,
      ...withdrawal.commands(withdrawalCommandInputs),
    },
    close() {
      for (const closing of running.keys()) closing.abort(closedError());
      closed ??= Promise.allSettled(running.values()).then(close);
      return closed;
    },
  };
}
