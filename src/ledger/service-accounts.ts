import type { Policy } from "./rules/policies.ts";

export const tonAccounts = {
  external: "EXTERNAL_TON",
  networkFees: "NETWORK_FEES",
  treasury: "PLATFORM_TREASURY",
  escrow: (dealId: string) => `ESCROW:${dealId}`,
  unapplied: (dealId: string) => `UNAPPLIED:${dealId}`,
  commission: (dealId: string) => `COMMISSION:${dealId}`,
  ownerPending: (ownerId: string) => `OWNER_PENDING:${ownerId}`,
} as const;

export const matchAccounts = {
  external: "EXTERNAL_MOMO",
  platform: "PLATFORM",
  feeExempt: (playerId: string) => `PLAYER_FEE_EXEMPT:${playerId}`,
  winnings: (playerId: string) => `PLAYER_WINNINGS:${playerId}`,
  escrow: (sessionId: string) => `ESCROW:match:${sessionId}`,
} as const;

export type ServiceBook = "deals" | "matchmaking";

export type ServiceAccount = { book: ServiceBook; policy: Policy };

/** The accounts that exist from the first migration on. */
export const singletonAccounts: ReadonlyMap<string, ServiceAccount> = new Map([
  [tonAccounts.external, { book: "deals", policy: "ExternalAccount" }],
  [tonAccounts.networkFees, { book: "deals", policy: "ExternalAccount" }],
  [tonAccounts.treasury, { book: "deals", policy: "SystemAccount" }],
  [matchAccounts.external, { book: "matchmaking", policy: "ExternalAccount" }],
  [matchAccounts.platform, { book: "matchmaking", policy: "SystemAccount" }],
]);

// The first match counts, so a session's escrow stands before a deal's.
const reservedPrefixes: readonly (readonly [string, ServiceBook])[] = [
  [matchAccounts.escrow(""), "matchmaking"],
  [matchAccounts.feeExempt(""), "matchmaking"],
  [matchAccounts.winnings(""), "matchmaking"],
  [tonAccounts.escrow(""), "deals"],
  [tonAccounts.unapplied(""), "deals"],
  [tonAccounts.commission(""), "deals"],
  [tonAccounts.ownerPending(""), "deals"],
];

/** The book and policy of a name that is reserved for the service, whether or not it has been opened. */
export function serviceAccount(id: string): ServiceAccount | undefined {
  const book = reservedPrefixes.find(([prefix]) => id.startsWith(prefix))?.[1];
  return book ? { book, policy: "NoOverdraft" } : singletonAccounts.get(id);
}
