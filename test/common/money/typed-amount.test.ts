import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_AMOUNT } from "../../../src/common/money/amounts.ts";
import { formatAmount } from "../../../src/common/money/format.ts";
import { parseTypedAmount } from "../../../src/common/money/typed-amount.ts";

test.each([
  ...["5000", "5,000", "5 000", "5\u202f000", "UGX 5000", " ugx5,000 ", "5000 UGX", "USh 5,000/=", "5,000.00"].map(
    (typed) => [typed, "UGX", 5000n],
  ),
  ["1.5 TON", "TON", 1_500_000_000n],
  [".5", "TON", 500_000_000n],
  ["0.000000001", "TON", 1n],
  ["1.500", "TON", 1_500_000_000n],
  ["1,000.5", "TON", 1_000_500_000_000n],
  ["1 000 ton", "TON", 1_000_000_000_000n],
  ["1,000,000", "TON", 10n ** 15n],
  ["12 1", "1", 12n],
])("%j in %s is %d", (typed, asset, amount) => {
  expect(parseTypedAmount(typed, asset)).toBe(amount);
});

test.each([
  ["", "UGX", "Type an amount"],
  ["UGX", "UGX", "Type an amount"],
  ["-5000", "UGX", "negative"],
  ["5.000", "UGX", "For thousands, type 5000"],
  ["1,500", "TON", "Type 1500 or 1.500"],
  ...["5,00", "50,00", "0,500", "5,000 000", "5.000.000", "5.", "5 0", "."].map((typed) => [typed, "UGX", "unclear"]),
  ["1,5", "TON", "unclear"],
  ["5000.5", "UGX", "whole amounts only"],
  ["0.0000000011", "TON", "at most 9 decimals"],
  ...["5k", "1e3", "5OOO", "5 TON", "$5", "0x10", "5²"].map((typed) => [typed, "UGX", "in UGX with digits"]),
  [`${MAX_AMOUNT + 1n}`, "UGX", "too large"],
  ["9".repeat(65), "UGX", "too long"],
])("%j in %s is refused: %s", (typed, asset, cause) => {
  const refusal = expect.objectContaining({ code: "INVALID_INPUT", message: expect.stringContaining(cause) });
  expect(() => parseTypedAmount(typed, asset)).toThrow(refusal);
});

test("what is shown can be typed back", () => {
  fc.assert(
    fc.property(fc.bigInt(0n, MAX_AMOUNT), fc.constantFrom("UGX", "TON", "USDT"), (amount, asset) => {
      const shown = formatAmount(amount, asset);
      fc.pre(!/^\d+,\d+ (TON|USDT)$/.test(shown));
      expect(parseTypedAmount(shown, asset)).toBe(amount);
    }),
    { seed: 1 },
  );
});
