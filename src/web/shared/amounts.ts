import { formatAmount } from "../../money/format.ts";

export { parseTypedAmount } from "../../money/typed-amount.ts";

/** Takes an amount as the API gives it. */
export const showAmount = (amount: string | bigint, asset: string) => formatAmount(BigInt(amount), asset);

export const ugx = (amount: string | bigint) => showAmount(amount, "UGX");
