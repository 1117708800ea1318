import type { FastifyRequest } from "fastify";
import type { Settings } from "../settings.ts";
import { ApiError } from "./queries.ts";

const KEYLESS_REQUESTS_PER_SECOND = 1;

/** What stands in front of TON Center's API: it checks the key, then the rate limit. */
export function createGateway(settings: Settings): (request: FastifyRequest) => void {
  const admittedAt: Record<"account" | "keyless", number[]> = { account: [], keyless: [] };

  function admit(caller: keyof typeof admittedAt, perSecond: number): void {
    if (perSecond === 0) return;
    const now = performance.now();
    const lastSecond = admittedAt[caller].filter((time) => now - time < 1000);
    if (lastSecond.length >= perSecond) throw new ApiError(429, "Ratelimit exceed");
    admittedAt[caller] = [...lastSecond, now];
  }

  return ({ headers, query }) => {
    const key = headers["x-api-key"] || (query as { api_key?: unknown }).api_key;
    if (key && key === settings.otherNetworkApiKey) throw new ApiError(403, "Network not allowed");
    if (key && settings.apiKey && key !== settings.apiKey) throw new ApiError(401, "API key does not exist");
    if (!key && settings.apiKey) admit("keyless", KEYLESS_REQUESTS_PER_SECOND);
    else admit("account", settings.requestsPerSecond);
  };
}
