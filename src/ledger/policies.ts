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
