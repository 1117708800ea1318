import { formatAmount } from "../../common/money/format.ts";

export { parseTypedAmount } from "../../common/money/typed-amount.ts";

/** What the page has learnt of the declared assets. Their decimals never change. */
export const declaredDecimals = new Map<string, number>();

/** Takes an amount as the API gives it. */
export const showAmount = (amount: string | bigint, asset: string) =>
  formatAmount(BigInt(amount), asset, declaredDecimals.get(asset));

export const ugx = (amount: string | bigint) => showAmount(amount, "UGX");
