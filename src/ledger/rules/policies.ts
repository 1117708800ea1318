export const policies = [
  "NoOverdraft",
  "CappedOverdraft",
  "UncappedOverdraft",
  "SystemAccount",
  "ExternalAccount",
] as const;

export type Policy = (typeof policies)[number];

/** The lowest that an account's available balance may go, or null where there is no limit. */
export function floorOf(account: { policy: Policy; floor: bigint | null }): bigint | null {
  return account.policy === "NoOverdraft" ? 0n : account.floor;
}

/** A flag's place here is its bit in `ledger_accounts.flags`. */
export const accountFlags = ["USER_0", "USER_1", "USER_2", "USER_3", "USER_4", "USER_5", "USER_6", "USER_7"] as const;
