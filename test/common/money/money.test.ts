import { expect, test } from "vitest";
import {
  amountInput,
  MAX_AMOUNT,
  positiveAmountInput,
  shareOf,
  signedAmountInput,
} from "../../../src/common/money/amounts.ts";
import { formatAmount } from "../../../src/common/money/format.ts";

test.each([
  ["9007199254740993", 2n ** 53n + 1n],
  [`${MAX_AMOUNT}`, MAX_AMOUNT],
  [Number.MAX_SAFE_INTEGER, 2n ** 53n - 1n],
])("%j is an amount", (input, amount) => {
  expect(positiveAmountInput.parse(input)).toBe(amount);
});

test.each([1.5, 2 ** 53, "1.0", "1e3", "0x10", "", " 1", "1\n", `${MAX_AMOUNT + 1n}`, true, null])(
  "%j is no amount",
  (input) => {
    expect(signedAmountInput.safeParse(input).success).toBe(false);
  },
);

test("each schema has its lower bound", () => {
  const accepted = (schema) => ["-1", "0", "1"].filter((input) => schema.safeParse(input).success);
  expect([signedAmountInput, amountInput, positiveAmountInput].map(accepted)).toEqual([
    ["-1", "0", "1"],
    ["0", "1"],
    ["1"],
  ]);
});

test.each([
  [1_000_000_001n, 1000, 100_000_000n],
  [9n, 1000, 0n],
  [MAX_AMOUNT, 10_000, MAX_AMOUNT],
])("the share of %s at %i bps is %s", (amount, basisPoints, share) => {
  expect(shareOf(amount, basisPoints)).toBe(share);
});

test.each([
  [0n, "TON", "0 TON"],
  [-1n, "TON", "-0.000000001 TON"],
  [1_000_500_000_000n, "TON", "1,000.5 TON"],
  [MAX_AMOUNT, "TON", "9,223,372,036.854775807 TON"],
  [5000n, "UGX", "UGX 5,000"],
  [1_500_000n, "USDT", "1.5 USDT"],
  [5000n, "USD", "5,000 units of USD"],
  [-1n, "USD", "-1 unit of USD"],
])("%s %s reads %s", (amount, asset, text) => {
  expect(formatAmount(amount, asset)).toBe(text);
});

test.each([
  [5000n, 2, "50.00 USD"],
  [-123_450n, 2, "-1,234.50 USD"],
  [5000n, 0, "5,000 USD"],
  [MAX_AMOUNT, 18, "9.223372036854775807 USD"],
])("%s with %i declared decimals reads %s", (amount, decimals, text) => {
  expect(formatAmount(amount, "USD", decimals)).toBe(text);
});
