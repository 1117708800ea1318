import type { FastifyRequest } from "fastify";
import { HoldfastError } from "../../common/errors.ts";
import { hasEveryScope, includesRole, isRead, roleFor, type Scope, scopesFor } from "../../common/rights.ts";
import type { Queryable } from "../../db/pool.ts";
import { findHolder, type Rights, type TokenHolder } from "../../runtime/access/tokens.ts";

/** Who sent a request. The tokens in the settings are shared, and have no name. */
export type Caller = { name: string | null; rights: Rights };

// On the headers, which every handler has. No client can send a symbol.
const CALLER = Symbol("caller");
export type WithCaller = { [CALLER]?: Caller; [header: string]: unknown };

export const callerOf = (headers: WithCaller): Caller | undefined => headers[CALLER];

export function scopesOf(headers: WithCaller): Scope[] {
  const rights = callerOf(headers)?.rights;
  return rights?.kind === "apiKey" ? rights.scopes : [];
}

/** How long a revoked token can still pass. */
const CACHE_MILLISECONDS = 2000;

/** Finds who holds an issued token. Only those that exist are remembered, so a new one works at once. */
export function cacheHolders(db: Queryable): (token: string) => Promise<TokenHolder | null> {
  const known = new Map<string, { holder: TokenHolder; until: number }>();
  return async (token) => {
    const now = performance.now();
    const cached = known.get(token);
    if (cached && now < cached.until) return cached.holder;
    const holder = await findHolder(db, token);
    if (holder) known.set(token, { holder, until: now + CACHE_MILLISECONDS });
    return holder;
  };
}

const withoutPrefix = (url: string) => url.replace(/^\/(admin|api\/v1)\//, "");

/** What a route needs, for the OpenAPI file. */
export function describeNeed(method: string, url: string): object {
  const path = withoutPrefix(url);
  return url.startsWith("/admin/") ? { "x-role": roleFor(method, path) } : { "x-scopes": scopesFor(path) };
}

function objectionTo({ name, rights }: Caller, method: string, path: string): string | null {
  if (rights.kind === "operator") {
    const needed = roleFor(method, path);
    return includesRole(rights.role, needed) ? null : `This needs the role ${needed}, and ${name} has ${rights.role}.`;
  }
  const needed = scopesFor(path);
  if (!(needed?.some((scope) => rights.scopes.includes(scope)) ?? hasEveryScope(rights.scopes))) {
    const wanted = needed ? `the scope ${needed.join(" or ")}` : "every scope";
    return `This needs ${wanted}, and the API key ${name} has ${rights.scopes.join(", ")}.`;
  }
  return rights.readOnly && !isRead(method) ? `The API key ${name} is read-only.` : null;
}

/** Goes by the route's pattern and never by the URL, so no spelling of a path can pass for another. */
export function admit(request: FastifyRequest, caller: Caller): void {
  Object.assign(request.raw.headers, { [CALLER]: caller });
  const objection = objectionTo(caller, request.method, withoutPrefix(request.routeOptions.url ?? ""));
  if (objection) throw new HoldfastError("FORBIDDEN", objection);
}
