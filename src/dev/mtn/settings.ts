import { z } from "zod";
import { optional } from "../../common/input.ts";
import { faultCount } from "../faults.ts";

export const settingsInput = z.strictObject({
  down: optional(z.boolean()),
  bookNextPaymentsWith503: optional(faultCount),
  dropNextPayments: optional(faultCount),
  refuseNextPayments: optional(z.strictObject({ count: faultCount, code: z.string().regex(/^[A-Z_]{1,64}$/) })),
  hideNextStatuses: optional(faultCount),
  loseCallbacks: optional(z.boolean()),
  /** Acts once, on the tokens given out so far. */
  expireTokens: optional(z.boolean()),
});
export type MomoSettingsChange = z.input<typeof settingsInput>;

/** The counts in it go down as their faults happen. */
export function defaultSettings() {
  return {
    down: false,
    bookNextPaymentsWith503: 0,
    dropNextPayments: 0,
    refuseNextPayments: { count: 0, code: "NOT_ENOUGH_FUNDS" },
    hideNextStatuses: 0,
    loseCallbacks: false,
  };
}
export type Settings = ReturnType<typeof defaultSettings>;
