import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_AMOUNT, sum } from "../../src/common/money/amounts.ts";
import { divide } from "../../src/deals/rules/shares.ts";

const flatFeeNano = 5_000_000n;
const nothing = {
  commissionNano: 0n,
  payoutNano: 0n,
  payoutFeeNano: 0n,
  refundNano: 0n,
  refundFeeNano: 0n,
  dustNano: 0n,
};

test.each([
  [
    "an odd price rounds in the owner's favour",
    1_000_000_001n,
    10_000,
    1000,
    { commissionNano: 100_000_000n, payoutNano: 900_000_001n },
  ],
  [
    "a commission below the flat fee leaves the rest of it to the owner",
    1_000_000_000n,
    10_000,
    10,
    { commissionNano: 1_000_000n, payoutNano: 995_000_000n, payoutFeeNano: 4_000_000n },
  ],
  ["a commission of everything leaves no payout", 1_000_000_000n, 10_000, 10_000, { commissionNano: 1_000_000_000n }],
  [
    "a refund of twice the flat fee is dust",
    1_000_000_000n,
    9900,
    1000,
    { commissionNano: 99_000_000n, payoutNano: 891_000_000n, dustNano: 10_000_000n },
  ],
  [
    "an owner's share can be dust too",
    1_000_000_000n,
    100,
    1000,
    { commissionNano: 1_000_000n, dustNano: 9_000_000n, refundNano: 985_000_000n, refundFeeNano: flatFeeNano },
  ],
])("%s", (_, price, ownerShareBps, commissionBps, shares) => {
  expect(divide(price, ownerShareBps, { commissionBps, flatFeeNano })).toEqual({ ...nothing, ...shares });
});

test("the shares are never negative and always add up to the price", () => {
  const bps = fc.integer({ min: 0, max: 10_000 });
  const price = fc.oneof(fc.bigInt(1n, 2_000_000_000n), fc.bigInt(1n, MAX_AMOUNT));
  fc.assert(
    fc.property(price, bps, bps, fc.bigInt(0n, 1_000_000_000n), (priceNano, ownerShareBps, commissionBps, fee) => {
      const shares = Object.values(divide(priceNano, ownerShareBps, { commissionBps, flatFeeNano: fee }));
      expect(shares.filter((share) => share < 0n)).toEqual([]);
      expect(sum(shares)).toBe(priceNano);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
