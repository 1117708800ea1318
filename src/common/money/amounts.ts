import { z } from "zod";

/** The largest amount or balance: what a Postgres bigint holds. */
export const MAX_AMOUNT = 2n ** 63n - 1n;

const amountRule =
  "must be a whole number of the asset's smallest unit, as a decimal string or an integer of at most 2^53 - 1";

/** For JSON Schema, which cannot give a string a minimum. */
export const POSITIVE_DIGITS = "^0*[1-9]\\d{0,18}$";

/** `bounds` only tells JSON Schema what the refinements enforce. */
function amountWithin(bounds: { text: object; number: object }) {
  const text = z.string().regex(/^-?\d{1,40}$/, amountRule);
  return z
    .union([text.meta({ ...bounds.text }), z.int(amountRule).meta({ ...bounds.number })], amountRule)
    .transform((value) => BigInt(value))
    .refine((value) => value <= MAX_AMOUNT && value >= -MAX_AMOUNT, `must be at most ${MAX_AMOUNT} in size`);
}

/** An amount as a caller sends it: a decimal string or a safe integer. It may be negative. */
export const signedAmountInput = amountWithin({ text: {}, number: {} });

export const amountInput = signedAmountInput.refine((value) => value >= 0n, "must not be negative");

export const positiveAmountInput = amountWithin({
  text: { pattern: POSITIVE_DIGITS },
  number: { minimum: 1 },
}).refine((value) => value > 0n, "must be more than zero");

/** An amount as Holdfast returns it. */
export const amountOutput = z.string().regex(/^-?\d+$/);

export function sum(amounts: Iterable<bigint>): bigint {
  let total = 0n;
  for (const amount of amounts) total += amount;
  return total;
}

export function min(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

export function max(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}

/** A share in basis points, rounded down. The other side gets the rest, so shares always add up. */
export function shareOf(amount: bigint, basisPoints: number): bigint {
  return (amount * BigInt(basisPoints)) / 10_000n;
}
