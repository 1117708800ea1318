import { z } from "zod";
import { amountInput, positiveAmountInput } from "../common/money/amounts.ts";

/** The terms of USDT, in millionths, and the TON that its transfers need. */
export const usdtDealSettings = z
  .object({
    USDT_MIN_PRICE: positiveAmountInput.default(1_000_000n),
    USDT_SMALL_UP_TO: amountInput.default(500_000_000n),
    USDT_MEDIUM_UP_TO: amountInput.default(5_000_000_000n),
    USDT_FLAT_FEE: amountInput.default(100_000n),
    USDT_TRANSFER_GAS_NANO: positiveAmountInput.default(50_000_000n),
    USDT_GAS_TOP_UP_NANO: positiveAmountInput.default(100_000_000n),
    USDT_GAS_RESERVE_NANO: amountInput.default(500_000_000n),
  })
  .refine((env) => env.USDT_SMALL_UP_TO <= env.USDT_MEDIUM_UP_TO, {
    path: ["USDT_SMALL_UP_TO"],
    error: "must not be above USDT_MEDIUM_UP_TO",
  })
  .transform((env) => ({
    minPriceNano: env.USDT_MIN_PRICE,
    smallUpToNano: env.USDT_SMALL_UP_TO,
    mediumUpToNano: env.USDT_MEDIUM_UP_TO,
    flatFeeNano: env.USDT_FLAT_FEE,
    gas: {
      transferNano: env.USDT_TRANSFER_GAS_NANO,
      topUpNano: env.USDT_GAS_TOP_UP_NANO,
      reserveNano: env.USDT_GAS_RESERVE_NANO,
    },
  }));
export type UsdtDealSettings = z.output<typeof usdtDealSettings>;
