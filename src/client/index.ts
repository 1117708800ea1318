import type { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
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
import { type Commands, entityCalls, type Reads, type Run, type Transport } from "./entities.ts";
import type { ConnectOptions } from "./over-temporal.ts";
import { type HttpCalls, httpCalls } from "./rest/lists.ts";
import { createRequester, type HttpOptions } from "./rest/requests.ts";
import { overHttp } from "./rest/transport.ts";

export { type ErrorCode, HoldfastError } from "../common/errors.ts";
export type { DealEventView } from "../deals/messages.ts";
export type { Listing } from "./rest/lists.ts";
export type { ConnectOptions, DealView, HttpOptions, SessionView, StakeView, WithdrawalView };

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

/** Over HTTP the client also has lists, a deal's history and its checkout link. */
export type HttpHoldfast = Holdfast & HttpCalls;

function clientOver(transport: Transport): { holdfast: Holdfast; run: Run } {
  const running = new Map<AbortController, Promise<unknown>>();
  const closedError = () => new HoldfastError("INVALID_STATE", "The client has been closed. Connect again.");
  let closed: Promise<void> | undefined;
  const run: Run = async (work) => {
    if (closed) throw closedError();
    const closing = new AbortController();
    const result = work(transport, closing.signal);
    running.set(closing, result);
    return result.finally(() => running.delete(closing));
  };

  const deal = entityCalls<DealView>(run, "deal", "dealId", completeView);
  const stake = entityCalls<StakeView>(run, "stake", "queueId");
  const session = entityCalls<SessionView>(run, "matchSession", "sessionId");
  const withdrawal = entityCalls<WithdrawalView>(run, "withdrawal", "withdrawalId");
  const holdfast: Holdfast = {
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
      closed ??= Promise.allSettled(running.values()).then(transport.close);
      return closed;
    },
  };
  return { holdfast, run };
}

/** Connects to the Temporal that Holdfast's workers serve. Make one client for the process, and share it. */
export function connect(options?: ConnectOptions): Promise<Holdfast>;
/** Makes a client of Holdfast's HTTP API. It sends nothing until its first call. */
export function connect(options: HttpOptions): Promise<HttpHoldfast>;
export async function connect(options: ConnectOptions | HttpOptions = {}): Promise<Holdfast | HttpHoldfast> {
  if (options?.url === undefined && !(options && "token" in options)) {
    // Loaded only here, so that a client of HTTP does without Temporal's SDK.
    const { overTemporal } = await import("./over-temporal.ts");
    return clientOver(await overTemporal(options as ConnectOptions)).holdfast;
  }
  const request = createRequester(options as HttpOptions);
  const { holdfast, run } = clientOver(overHttp(request));
  const { deals, stakes, sessions, events } = httpCalls((call) => run(() => request(call)));
  return {
    ...holdfast,
    deals: { ...holdfast.deals, ...deals },
    stakes: { ...holdfast.stakes, ...stakes },
    sessions: { ...holdfast.sessions, ...sessions },
    events,
  };
}
