import { HoldfastError } from "../../common/errors.ts";
import { includesRole, roleFor } from "../../common/rights.ts";
import type { Setup } from "../../oversight/reports/views.ts";
import { callServer } from "../shared/http.ts";

export type Listing<Item> = { items: Item[]; nextCursor: string | null };

export type Operator = Setup & { name: string; token: string };

const STORED_OPERATOR = "holdfast.operator";

export function operator(): Operator | null {
  return JSON.parse(sessionStorage.getItem(STORED_OPERATOR) ?? "null");
}

/** The shared token is an admin's. */
export const mayPost = (path: string) =>
  includesRole(operator()?.operator?.role ?? "admin", roleFor("POST", path.replace(/\?.*/, "")));

/** An operator's own token brings its name. Only the shared one needs a name to be claimed. */
export async function signIn(claimedName: string, token: string): Promise<void> {
  const setup = await callServer<Setup>("admin/console/setup", { headers: { "x-admin-token": token } });
  const name = setup.operator?.name ?? claimedName;
  if (name === "") throw new Error("That token is shared, so give your name too.");
  if (!/^[\w.@-]{1,64}$/.test(name)) throw new Error("A name is up to 64 plain letters, digits and . _ @ -");
  sessionStorage.setItem(STORED_OPERATOR, JSON.stringify({ ...setup, name, token }));
}

export function signOut(reason = ""): void {
  sessionStorage.removeItem(STORED_OPERATOR);
  dispatchEvent(new CustomEvent("signedout", { detail: reason }));
}

export const hasCode = (error: unknown, ...codes: string[]) =>
  error instanceof HoldfastError && codes.includes(error.code);

async function call<Reply>(path: string, body?: object, headers: Record<string, string> = {}): Promise<Reply> {
  const { name = "", token = "" } = operator() ?? {};
  try {
    return await callServer(`admin/${path}`, {
      body,
      headers: { "x-admin-token": token, "x-operator": name, ...headers },
    });
  } catch (error) {
    if (token && hasCode(error, "UNAUTHENTICATED"))
      signOut("The admin token has changed or been revoked. Sign in again.");
    throw error;
  }
}

export type Query = Record<string, string | undefined>;

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export const get = <Reply>(path: string, query: Query = {}) => call<Reply>(withQuery(path, query));
export const post = <Reply>(path: string, body: object) => call<Reply>(path, body);

/** Unlike `crypto.randomUUID`, this works on plain HTTP too. */
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/**
 * Sends an action under one key until its outcome is known, across a closed dialog or a reload too. The reason is no
 * part of what makes two attempts the same, since it may be typed differently the second time.
 */
export async function postOnce<Reply>(path: string, body: object): Promise<Reply> {
  const attempt = `holdfast.attempt:${path}:${JSON.stringify({ ...body, reason: undefined })}`;
  const key = sessionStorage.getItem(attempt) ?? newKey();
  sessionStorage.setItem(attempt, key);
  try {
    const reply = await call<Reply>(path, body, { "idempotency-key": key });
    sessionStorage.removeItem(attempt);
    return reply;
  } catch (error) {
    if (!hasCode(error, "UNAVAILABLE", "UNAUTHENTICATED", "LIMIT_EXCEEDED")) sessionStorage.removeItem(attempt);
    throw error;
  }
}
