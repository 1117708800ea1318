import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { type ErrorCode, HoldfastError } from "../../common/errors.ts";
import { optional, parseInput } from "../../common/input.ts";
import { toJson } from "../../common/json.ts";

export type HttpOptions = {
  /** Where Holdfast's HTTP server is, such as `https://holdfast.example.com`. It may have a path. */
  url: string;
  /** API_TOKEN, or an API key. */
  token: string;
  /** ADMIN_TOKEN, or an operator's token. Only operators' commands and lists need it. */
  adminToken?: string | undefined;
  /** How long a call keeps trying before it is UNAVAILABLE. 30 by default. */
  timeoutSeconds?: number | undefined;
};

/** With a body it is a POST. It is repeated after any failure with an unknown outcome, so it must be safe to repeat. */
export type Call = {
  path: string;
  body?: object;
  key?: string;
  operatorId?: string | undefined;
  signal?: AbortSignal | undefined;
};
export type Requester = <Reply>(call: Call) => Promise<Reply>;

const FIRST_PAUSE_MILLISECONDS = 100;
const LONGEST_PAUSE_MILLISECONDS = 4000;
const UNSURE_STATUSES = new Set([408, 429, 500, 502, 503, 504]);

const tokenInput = z
  .string()
  .trim()
  .regex(/^[!-~]+$/, "must be a token, with no spaces");
const optionsInput = z.strictObject({
  url: z
    .url({ protocol: /^https?$/, error: "must be an http or https URL", abort: true })
    .refine((url) => !/[?#]|\/\/[^/]*@/.test(url), "must have no query, fragment or password")
    .transform((url) => url.replace(/(\/api\/v1)?\/*$/, "")),
  token: tokenInput,
  adminToken: optional(tokenInput),
  timeoutSeconds: optional(z.number().positive().max(86_400)),
});

/** A header cannot carry every key, and would lose the spaces around one. */
function asHeader(key: string): string {
  return /^[!-~]([ -~]*[!-~])?$/.test(key) ? key : `sha256:${createHash("sha256").update(key).digest("hex")}`;
}

type Outcome = { reply: unknown } | { unsure: unknown; retryAfterSeconds?: number };

async function attempt(url: string, request: RequestInit): Promise<Outcome> {
  let response: Response;
  let reply: { code?: unknown; detail?: unknown } | null;
  try {
    // A redirect would hand the admin token to another host.
    response = await fetch(url, { ...request, redirect: "manual" });
    const text = await response.text();
    reply = text && /\bjson\b/.test(response.headers.get("content-type") ?? "") ? JSON.parse(text) : null;
  } catch (cause) {
    return { unsure: cause };
  }
  if (response.ok && reply) return { reply };
  // A code that this release does not know is passed on as it is.
  const refusal =
    typeof reply?.code === "string" ? new HoldfastError(reply.code as ErrorCode, String(reply.detail)) : undefined;
  const stranger = `${new URL(url).origin} answered ${response.status}, and not as Holdfast does`;
  if (!UNSURE_STATUSES.has(response.status) || refusal?.code === "LIMIT_EXCEEDED") {
    throw refusal ?? new HoldfastError("UNAVAILABLE", `${stranger}. Check the url.`);
  }
  return {
    unsure: refusal ?? new Error(stranger),
    retryAfterSeconds: Number(response.headers.get("retry-after")) || 0,
  };
}

function describe(cause: unknown): string {
  const { message, cause: inner } = cause as Error & { cause?: { code?: string } };
  return inner?.code ?? message;
}

export function createRequester(options: HttpOptions): Requester {
  const { url, token, adminToken, timeoutSeconds = 30 } = parseInput(optionsInput, options);

  function credentialsFor(path: string): Record<string, string> {
    if (!path.startsWith("/admin/")) return { authorization: `Bearer ${token}` };
    if (adminToken) return { "x-admin-token": adminToken };
    throw new HoldfastError("FORBIDDEN", "This is an operator's call. Give `adminToken` to connect.");
  }

  return async <Reply>({ path, body, key, operatorId, signal }: Call) => {
    const headers = {
      ...credentialsFor(path),
      ...(body && { "content-type": "application/json" }),
      ...(key !== undefined && { "idempotency-key": asHeader(key) }),
      ...(operatorId && { "x-operator": operatorId }),
    };
    const request = { method: body ? "POST" : "GET", headers, body: body && toJson(body) };
    const endsAt = Date.now() + timeoutSeconds * 1000;
    for (let pause = FIRST_PAUSE_MILLISECONDS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MILLISECONDS)) {
      const timeout = AbortSignal.timeout(Math.ceil(Math.max(endsAt - Date.now(), 1)));
      const outcome = await attempt(url + path, {
        ...request,
        signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
      });
      if ("reply" in outcome) return outcome.reply as Reply;
      signal?.throwIfAborted();
      // Spread out, so that many clients do not come back at the same moment.
      const waitMilliseconds = Math.max(pause * (0.5 + Math.random() / 2), (outcome.retryAfterSeconds ?? 0) * 1000);
      if (Date.now() + waitMilliseconds >= endsAt) {
        const advice = "so the request may or may not take effect. Repeat it with the same key.";
        const { unsure: cause } = outcome;
        throw new HoldfastError("UNAVAILABLE", `No answer came in time (${describe(cause)}), ${advice}`, { cause });
      }
      await sleep(waitMilliseconds, undefined, { signal });
    }
  };
}
