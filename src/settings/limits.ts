import { z } from "zod";
import { parseTypedAmount } from "../common/money/typed-amount.ts";

function wholeUnitsOf(asset: string) {
  return z
    .string()
    .transform((text, context) => {
      try {
        return parseTypedAmount(text, asset);
      } catch (error) {
        context.addIssue({ code: "custom", message: (error as Error).message });
        return z.NEVER;
      }
    })
    .optional();
}

/** In each asset's smallest unit. Zero holds every payment back. */
export const limitSettings = z
  .object({
    APPROVAL_ABOVE_TON: wholeUnitsOf("TON"),
    APPROVAL_ABOVE_USDT: wholeUnitsOf("USDT"),
    APPROVAL_ABOVE_UGX: wholeUnitsOf("UGX"),
    DAILY_LIMIT_TON: wholeUnitsOf("TON"),
    DAILY_LIMIT_USDT: wholeUnitsOf("USDT"),
    DAILY_LIMIT_UGX: wholeUnitsOf("UGX"),
  })
  .transform(
    (env) =>
      new Map([
        ["TON", { approvalAbove: env.APPROVAL_ABOVE_TON, dailyLimit: env.DAILY_LIMIT_TON }],
        ["USDT", { approvalAbove: env.APPROVAL_ABOVE_USDT, dailyLimit: env.DAILY_LIMIT_USDT }],
        ["UGX", { approvalAbove: env.APPROVAL_ABOVE_UGX, dailyLimit: env.DAILY_LIMIT_UGX }],
      ]),
  );
export type Limits = z.output<typeof limitSettings>;
