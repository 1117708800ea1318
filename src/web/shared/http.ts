import { HoldfastError, isErrorCode } from "../../common/errors.ts";

/** Above the time that the server waits for a workflow. */
const TIMEOUT_MILLISECONDS = 30_000;

export type Call = { headers?: Record<string, string>; body?: object | undefined };

/** A GET, or with a body a POST. It throws the server's refusal, or UNAVAILABLE where the outcome is unknown. */
export async function callServer<Reply>(url: string, { headers, body }: Call = {}): Promise<Reply> {
  let problem: { code?: unknown; detail?: unknown } | undefined;
  try {
    const response = await fetch(url, {
      method: body ? "POST" : "GET",
      headers: { ...headers, ...(body && { "content-type": "application/json" }) },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout?.(TIMEOUT_MILLISECONDS),
    });
    if (response.ok) return await response.json();
    problem = await response.json();
  } catch {
    // No connection, or a proxy's own error page.
  }
  if (isErrorCode(problem?.code)) throw new HoldfastError(problem.code, String(problem.detail));
  throw new HoldfastError(
    "UNAVAILABLE",
    problem?.code === "INTERNAL" ? String(problem.detail) : "The server did not answer.",
  );
}
