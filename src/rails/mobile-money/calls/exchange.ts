import type { z } from "zod";
import { failedToConnect, ProviderError } from "../provider.ts";

export type Reply = { status: number; body: unknown };

export type Timeouts = {
  /** For one request, until its last byte. */
  requestTimeoutMilliseconds?: number;
  /** For a call with its token and its waiting. The caller's own retries take over from there. */
  callTimeoutMilliseconds?: number;
};

/** Numbers stay as they were written: providers send amounts and ids as either, and a float would round a long id. */
export function parseBody(text: string): unknown {
  try {
    return JSON.parse(text, (_, value, context?: { source?: string }) =>
      typeof value === "number" ? context?.source : value,
    );
  } catch {
    return undefined;
  }
}

/** `answered` begins the error's sentence. Only the names of fields follow it, never their values. */
export function readBody<T extends z.ZodType>(schema: T, body: unknown, answered: string): z.output<T> {
  const { data, error } = schema.safeParse(body);
  if (!error) return data;
  const fields = error.issues.map(({ path }) => path.join(".") || "body");
  throw new ProviderError(`${answered} with an unreadable ${fields.join(", ")}`);
}

function networkCause(error: unknown): string {
  const { name, cause } = error as Error & { cause?: { code?: string } };
  return name === "TimeoutError" ? "timed out" : (cause?.code ?? "the connection failed");
}

/** One HTTP request to a provider. Any status is a reply, and no reply is a ProviderError. */
export function createExchange(server: { label: string; url: string; urlSetting: string } & Timeouts) {
  const { label, url, urlSetting, requestTimeoutMilliseconds = 10_000 } = server;
  return async function exchange(
    path: string,
    {
      method,
      headers,
      body,
    }: { method?: "POST" | undefined; headers?: Record<string, string>; body?: string | undefined },
    deadline?: AbortSignal,
  ): Promise<Reply> {
    const timeout = AbortSignal.timeout(requestTimeoutMilliseconds);
    try {
      const response = await fetch(`${url}/${path}`, {
        method,
        headers: { ...(body && { "content-type": "application/json" }), ...headers },
        body,
        // A redirect would carry the credentials to another host.
        redirect: "manual",
        signal: deadline ? AbortSignal.any([deadline, timeout]) : timeout,
      });
      return { status: response.status, body: parseBody(await response.text()) };
    } catch (error) {
      const problem = `${label} at ${new URL(url).host} did not answer ${path}: ${networkCause(error)}`;
      throw new ProviderError(`${problem}; if this lasts, check ${urlSetting}`, { neverLeft: failedToConnect(error) });
    }
  };
}
