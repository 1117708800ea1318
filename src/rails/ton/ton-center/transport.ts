import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import type { TonNetwork } from "../rules/chain.ts";
import { TonCenterError, UnreadableReplyError } from "./error.ts";

export type TonCenterOptions = {
  /** With or without `/api/v3`. */
  url: string;
  /** A head of any other network is an error. */
  network?: TonNetwork;
  apiKey?: string | undefined;
  requestsPerSecond: number;
  /** For one request, until its last byte. */
  requestTimeoutMilliseconds?: number;
  /** For a call with its waiting and its retries. The caller's own retries take over from there. */
  callTimeoutMilliseconds?: number;
};

export type Query = [name: string, value: string | number][];

export type Transport = {
  /** Starts the time allowed for a call, which several requests may share. */
  deadline(): AbortSignal;
  get(path: string, query: Query, deadline?: AbortSignal): Promise<unknown>;
  post(path: string, body: object): Promise<unknown>;
};

type Request = { path: string; query: Query; body?: object };

const READS = { priority: 0, attempts: 4 };
const WRITES = { priority: 1, attempts: 2 };
const MAX_WAITING = 1000;
const MAX_IN_FLIGHT = 64;
const FIRST_BACK_OFF_MILLISECONDS = 250;
const MAX_DETAIL_CHARACTERS = 300;
/** A wallet's refusal comes as a 500, and asking again at once changes nothing. */
const MESSAGE_REFUSED = /cannot apply external message|not accepted/i;

const adviceByStatus: Readonly<Record<number, string>> = {
  401: "; check TONCENTER_API_KEY",
  403: "; check that TONCENTER_API_KEY is a key for this network",
  429: "; if this goes on, set TONCENTER_API_KEY or lower TONCENTER_REQUESTS_PER_SECOND",
};

function apiRoot(url: string): string {
  const { origin, pathname } = new URL(url);
  return `${origin}${pathname.replace(/\/+$/, "").replace(/\/api\/v3$/, "")}/api/v3`;
}

function mayPass({ status, message }: TonCenterError): boolean {
  return status === undefined || status === 429 || (status >= 500 && !MESSAGE_REFUSED.test(message));
}

function networkCause(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (!(error.cause instanceof Error)) return error.message;
  return error.cause.message || ("code" in error.cause ? String(error.cause.code) : error.message);
}

/** HTTP to TON Center: one rate limit for all calls, timeouts and retries. The key appears in no error. */
export function createTransport(options: TonCenterOptions): Transport {
  const { requestsPerSecond, requestTimeoutMilliseconds = 10_000, callTimeoutMilliseconds = 25_000 } = options;
  const root = apiRoot(options.url);
  const apiKey = options.apiKey?.trim();
  if (apiKey && !/^[!-~]+$/.test(apiKey)) {
    throw new TonCenterError("TONCENTER_API_KEY: must be printable ASCII with no spaces");
  }
  const headers = { accept: "application/json", "x-no-address-book": "true", ...(apiKey && { "x-api-key": apiKey }) };
  const queue = new PQueue({
    concurrency: MAX_IN_FLIGHT,
    intervalCap: requestsPerSecond,
    interval: 1000,
    strict: true,
  });
  const deadline = () => AbortSignal.timeout(callTimeoutMilliseconds);

  function quote(text: string): string {
    const redacted = apiKey ? text.replaceAll(apiKey, "[key]") : text;
    return redacted
      .slice(0, MAX_DETAIL_CHARACTERS)
      .replace(/[\s\p{Cc}]+/gu, " ")
      .toWellFormed();
  }

  async function download({ path, query, body }: Request, callDeadline: AbortSignal) {
    const search = new URLSearchParams(query.map(([name, value]): [string, string] => [name, String(value)]));
    const timeout = AbortSignal.timeout(requestTimeoutMilliseconds);
    try {
      const response = await fetch(`${root}/${path}${query.length > 0 ? `?${search}` : ""}`, {
        ...(body
          ? { method: "POST", headers: { ...headers, "content-type": "application/json" }, body: JSON.stringify(body) }
          : { headers }),
        // A redirect would carry the key to another host.
        redirect: "manual",
        signal: AbortSignal.any([callDeadline, timeout]),
      });
      return { status: response.status, text: await response.text() };
    } catch (error) {
      const cause = timeout.aborted ? `timed out after ${requestTimeoutMilliseconds} ms` : quote(networkCause(error));
      throw new TonCenterError(`TON Center at ${new URL(root).host} did not answer ${path}: ${cause}`);
    }
  }

  async function exchange(request: Request, callDeadline: AbortSignal): Promise<unknown> {
    const { status, text } = await download(request, callDeadline);
    if (status !== 200) {
      const advice = adviceByStatus[status] ?? "";
      throw new TonCenterError(`TON Center answered ${request.path} with ${status}: ${quote(text)}${advice}`, status);
    }
    try {
      return JSON.parse(text);
    } catch {
      throw new UnreadableReplyError(
        `TON Center answered ${request.path} with something other than JSON: ${quote(text)}`,
      );
    }
  }

  async function call(request: Request, { priority, attempts }: typeof READS, signal: AbortSignal): Promise<unknown> {
    let failure: TonCenterError | undefined;
    for (let attempt = 0; attempt < attempts && !signal.aborted; attempt++) {
      if (queue.size >= MAX_WAITING && queue.sizeBy({ priority }) >= MAX_WAITING) {
        throw new TonCenterError(`${MAX_WAITING} requests already wait for TON Center's rate limit; try again later`);
      }
      try {
        if (attempt > 0) {
          await sleep(FIRST_BACK_OFF_MILLISECONDS * 2 ** (attempt - 1) * (1 + Math.random() / 2), null, { signal });
        }
        return await queue.add(() => exchange(request, signal), { priority, signal });
      } catch (error) {
        if (signal.aborted) break;
        if (!(error instanceof TonCenterError && mayPass(error))) throw error;
        failure = error;
      }
    }
    throw (
      failure ??
      new TonCenterError(
        `TON Center did not answer ${request.path} within ${callTimeoutMilliseconds} ms; ${queue.size} requests wait for its rate limit`,
      )
    );
  }

  return {
    deadline,
    get: (path, query, signal = deadline()) => call({ path, query }, READS, signal),
    post: (path, body) => call({ path, query: [], body }, WRITES, deadline()),
  };
}
