/** What a deal can be priced in, and what the ledger's book `deals` holds. */
export const dealAssets = ["TON", "USDT"] as const;
export type DealAsset = (typeof dealAssets)[number];

/** `JETTON` is any jetton but USDT. It stays outside the ledger. */
export const transferAssets = [...dealAssets, "JETTON"] as const;
export type TransferAsset = (typeof transferAssets)[number];
