import PQueue from "p-queue";
import { ProviderError } from "../provider.ts";
import type { Reply, Timeouts } from "./exchange.ts";

const MAX_WAITING = 1000;
const MAX_IN_FLIGHT = 64;

/** Runs each try when its turn comes, after the wait for a token, so that tries never leave in a bunch. */
export type Pace = (run: () => Promise<Reply>) => Promise<Reply>;

/** A provider's limit on status calls, and the deadline of each call. */
export function createPacing(label: string, options: { statusRequestsPerSecond: number } & Timeouts) {
  const { statusRequestsPerSecond: intervalCap, callTimeoutMilliseconds = 25_000 } = options;
  const statusCalls = new PQueue({ concurrency: MAX_IN_FLIGHT, intervalCap, interval: 1000, strict: true });

  async function inTime<T>(call: (deadline: AbortSignal) => Promise<T>): Promise<T> {
    const deadline = new AbortController();
    const late = Promise.withResolvers<never>();
    const timer = setTimeout(() => {
      const waiting = `${statusCalls.size} status calls wait for its rate limit`;
      late.reject(new ProviderError(`${label} did not answer within ${callTimeoutMilliseconds} ms; ${waiting}`));
      deadline.abort();
    }, callTimeoutMilliseconds);
    try {
      return await Promise.race([late.promise, call(deadline.signal)]);
    } finally {
      clearTimeout(timer);
    }
  }

  function paceUntil(signal: AbortSignal): Pace {
    return (run) => {
      if (statusCalls.size < MAX_WAITING) return statusCalls.add(run, { signal });
      throw new ProviderError(`${MAX_WAITING} status calls already wait for ${label}'s rate limit; try again later`);
    };
  }

  return { inTime, paceUntil };
}
