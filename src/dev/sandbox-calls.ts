import type { z } from "zod";

const TIMEOUT_MILLISECONDS = 120_000;

/** Calls to the routes that steer the simulators. */
export function sandboxCalls(url: string) {
  return async <T extends z.ZodType>(method: string, path: string, reply: T, body?: object): Promise<z.output<T>> => {
    const response = await fetch(new URL(path, url), {
      method,
      ...(body && { headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
      signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
    });
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
    return reply.parse(await response.json());
  };
}
