import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Cluster } from "./cluster.ts";

const CALL_TIMEOUT_MILLISECONDS = 150_000;
const PAUSE_MILLISECONDS = 500;

/** Calls the API as a careful backend does, which repeats a call with no clear answer, or as a careless one, `once`. */
export function createBackend(
  { apiUrls, secrets }: Pick<Cluster, "apiUrls" | "secrets">,
  signal: AbortSignal,
  problems: string[],
) {
  const counts = { acknowledged: 0, refused: 0, repeated: 0, "sent only once": 0 };
  /** The answer to each command, by the reason that it carried. */
  const answers = new Map<string, "acknowledged" | "refused">();

  let tries = 0;

  async function tryOnce(path: string, body?: object, key?: string) {
    const http = apiUrls[tries++ % apiUrls.length];
    const isAdmin = path.startsWith("/admin");
    const token = isAdmin ? { "x-admin-token": secrets.adminToken } : { authorization: `Bearer ${secrets.apiToken}` };
    try {
      const reply = await fetch(`${http}${isAdmin ? "" : "/api/v1"}${path}`, {
        method: body ? "POST" : "GET",
        headers: { ...token, ...(body && { "content-type": "application/json", "idempotency-key": key }) },
        body: body && JSON.stringify(body),
        signal: AbortSignal.any([signal, AbortSignal.timeout(CALL_TIMEOUT_MILLISECONDS)]),
      });
      const answer = await reply.json();
      if (reply.status < 500) return answer;
      if (reply.status !== 503) problems.push(`${path} answered ${reply.status}: ${JSON.stringify(answer)}`);
    } catch {
      signal.throwIfAborted();
    }
    return null;
  }

  async function call(path: string, body?: object) {
    for (const key = randomUUID(); ; await sleep(PAUSE_MILLISECONDS, null, { signal })) {
      const answer = await tryOnce(path, body, key);
      if (answer) return answer;
      if (body) counts.repeated += 1;
    }
  }

  /** Gives the view or the problem. It throws unless that has one of the `expected` codes, where "ok" is success. */
  async function post(path: string, body: { reason?: string } & Record<string, unknown>, ...expected: string[]) {
    const answer = await call(path, body);
    const outcome = answer.code ? "refused" : "acknowledged";
    counts[outcome] += 1;
    if (body.reason) answers.set(body.reason, outcome);
    if ((expected.length > 0 ? expected : ["ok"]).includes(answer.code ?? "ok")) return answer;
    throw new Error(`${path} answered ${JSON.stringify(answer)}, not ${expected.join(" or ") || "ok"}`);
  }

  /** Gives null if no clear answer came. The command may then have taken effect, or may yet. */
  async function once(path: string, body: { reason: string }) {
    counts["sent only once"] += 1;
    return tryOnce(path, body, randomUUID());
  }

  async function waitFor(path: string, isThere: (view) => boolean) {
    for (; ; await sleep(PAUSE_MILLISECONDS, null, { signal })) {
      const view = await call(path);
      if (view.code) throw new Error(`${path} was acknowledged and now answers ${view.code}`);
      if (isThere(view)) return view;
    }
  }

  return { counts, answers, call, post, once, waitFor };
}

export type Backend = ReturnType<typeof createBackend>;
