// The console loads this file too, so it imports nothing.

/** Each may do all that those before it may. */
export const roles = ["viewer", "operator", "admin"] as const;
export type Role = (typeof roles)[number];

export const scopes = ["deals", "matchmaking", "ledger"] as const;
export type Scope = (typeof scopes)[number];

export function isRead(method: string): boolean {
  return method === "GET" || method === "HEAD";
}

/** The writes under /admin that do not need an admin. */
const rolesOfWrites: [path: RegExp, role: Role][] = [
  [/^console\/search$/, "viewer"],
  [/^deals\/[^/]+\/[^/]+$/, "operator"],
  [/^queue\/[^/]+\/credit$/, "operator"],
  [/^sessions\/[^/]+\/result$/, "operator"],
  [/^momo_payments\/[^/]+\/resolve$/, "operator"],
  [/^approvals\/[^/]+\/(approve|reject)$/, "operator"],
  [/^payments\/pause$/, "operator"],
  [/^accounts\/[^/]+\/freeze$/, "operator"],
  [/^(reconciliation|sweep)$/, "operator"],
];

/** The least role for a path under /admin, given without that prefix. A preview needs what its action needs. */
export function roleFor(method: string, path: string): Role {
  if (isRead(method)) return "viewer";
  const action = path.replace(/^console\/preview\//, "");
  return rolesOfWrites.find(([pattern]) => pattern.test(action))?.[1] ?? "admin";
}

export function includesRole(held: Role, needed: Role): boolean {
  return roles.indexOf(held) >= roles.indexOf(needed);
}

/** By the first part of a path under /api/v1. Any one of the scopes opens it. */
const scopesOfPaths = new Map<string, Scope[]>([
  ["deals", ["deals"]],
  ["player", ["matchmaking"]],
  ["queue", ["matchmaking"]],
  ["sessions", ["matchmaking"]],
  ["withdrawals", ["matchmaking"]],
  ["ledger", ["ledger"]],
  ["events", ["deals", "matchmaking"]],
]);

/** Undefined for a path that is not listed, which needs every scope. */
export function scopesFor(path: string): Scope[] | undefined {
  return scopesOfPaths.get(path.split("/")[0] ?? "");
}

export function hasEveryScope(held: readonly Scope[]): boolean {
  return scopes.every((scope) => held.includes(scope));
}
