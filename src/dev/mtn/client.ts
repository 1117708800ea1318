import { z } from "zod";
import { amountInput } from "../../common/money/amounts.ts";
import { sandboxCalls } from "../sandbox-calls.ts";
import type { MomoSettingsChange } from "./settings.ts";
import type { Outcome } from "./store.ts";

export type MomoSandboxClient = ReturnType<typeof momoSandboxClient>;

const totals = z.object({ collected: amountInput, disbursed: amountInput });
const stats = z.object({
  requests: z.int(),
  tokenRequests: z.int(),
  paymentRequests: z.int(),
  statusRequests: z.int(),
});

/** Steers the MoMo simulator. No call here counts as a request to MTN. */
export function momoSandboxClient(url: string) {
  const call = sandboxCalls(url);
  const phonePath = (msisdn: string) => `/momo/phones/${encodeURIComponent(msisdn)}`;

  return {
    /** For the number's later payments, and for those now pending. */
    async setOutcome(msisdn: string, outcome: Outcome): Promise<void> {
      await call("PUT", phonePath(msisdn), z.unknown(), { outcome });
    },

    /** The sums that really moved, whatever faults are set. */
    totals: (msisdn: string) => call("GET", phonePath(msisdn), totals),

    async configure(settings: MomoSettingsChange): Promise<void> {
      await call("PUT", "/momo/settings", z.unknown(), settings);
    },

    stats: () => call("GET", "/momo/stats", stats),
  };
}
