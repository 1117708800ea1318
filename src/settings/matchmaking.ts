import { z } from "zod";
import { amountInput, positiveAmountInput } from "../common/money/amounts.ts";
import { seconds } from "./groups.ts";

const percentRule = "must be a percentage from 0 to 100, with at most two decimals";

const percentAsBasisPoints = z
  .string()
  .regex(/^\d{1,3}(\.\d{1,2})?$/, percentRule)
  .transform((percent) => {
    const [whole, fraction = ""] = percent.split(".");
    return Number(`${whole}${fraction.padEnd(2, "0")}`);
  })
  .refine((basisPoints) => basisPoints <= 10_000, percentRule);

export const matchmakingSettings = z
  .object({
    COMMISSION_FLAT: amountInput.default(1000n),
    PAYOUT_TAX_PERCENT: percentAsBasisPoints.default(1500),
    MIN_STAKE: positiveAmountInput.default(1000n),
    MIN_WITHDRAWAL: positiveAmountInput.default(1000n),
    MAX_PAYMENT: positiveAmountInput.default(5_000_000n),
    STAKE_PAYMENT_SECONDS: seconds.default(600),
    QUEUE_EXPIRY_SECONDS: seconds.default(600),
    SESSION_START_SECONDS: seconds.default(180),
    SESSION_RESULT_SECONDS: seconds.default(2 * 3600),
    PAYMENT_NOT_FOUND_SECONDS: seconds.default(1800),
    PAYMENT_REVIEW_SECONDS: seconds.default(24 * 3600),
    FLOAT_RESERVE: amountInput.default(500_000n),
    FLOAT_CHECK_SECONDS: seconds.default(60),
  })
  .transform((env) => ({
    fee: env.COMMISSION_FLAT,
    minStake: env.MIN_STAKE,
    minWithdrawal: env.MIN_WITHDRAWAL,
    maxPayment: env.MAX_PAYMENT,
    paymentSeconds: env.STAKE_PAYMENT_SECONDS,
    notFoundSeconds: env.PAYMENT_NOT_FOUND_SECONDS,
    reviewSeconds: env.PAYMENT_REVIEW_SECONDS,
    floatReserve: env.FLOAT_RESERVE,
    floatCheckSeconds: env.FLOAT_CHECK_SECONDS,
    terms: {
      taxBps: env.PAYOUT_TAX_PERCENT,
      expirySeconds: env.QUEUE_EXPIRY_SECONDS,
      startSeconds: env.SESSION_START_SECONDS,
      resultSeconds: env.SESSION_RESULT_SECONDS,
    },
  }));
export type MatchmakingSettings = z.output<typeof matchmakingSettings>;
