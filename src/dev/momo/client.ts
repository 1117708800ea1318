import { z } from "zod";
import { amountInput } from "../../common/money/amounts.ts";
import { sandboxCalls } from "../sandbox-calls.ts";
import { calmSettings, type MomoSettingsChange, type ProviderName, providerName } from "./settings.ts";
import type { Outcome } from "./store.ts";

export type MomoSandboxClient = ReturnType<typeof momoSandboxClient>;

const totals = z.object({ collected: amountInput, disbursed: amountInput });
const payments = z.array(
  z.object({
    provider: providerName,
    reference: z.string(),
    kind: z.enum(["collection", "disbursement"]),
    amount: amountInput,
    status: z.enum(["SUCCESSFUL", "FAILED", "PENDING"]),
  }),
);
const stats = z.object({
  requests: z.int(),
  tokenRequests: z.int(),
  paymentRequests: z.int(),
  statusRequests: z.int(),
});

/** Steers the MTN and Airtel simulators. */
export function momoSandboxClient(url: string) {
  const call = sandboxCalls(url);
  const phonePath = (msisdn: string) => `/momo/phones/${encodeURIComponent(msisdn)}`;
  const tell = async (method: string, path: string, body?: object) =>
    void (await call(method, path, z.unknown(), body));

  return {
    /** For the number's later payments, and for those now pending. */
    setOutcome: (msisdn: string, outcome: Outcome, how: { reason?: string; afterSeconds?: number } = {}) =>
      tell("PUT", phonePath(msisdn), { outcome, ...how }),

    /** The sums that really moved, whatever faults are set. */
    totals: (msisdn: string) => call("GET", phonePath(msisdn), totals),

    payments: (msisdn: string) => call("GET", `${phonePath(msisdn)}/payments`, payments),

    /** The number's payments so far are no longer found, and a repeated request is paid again. */
    forget: (msisdn: string) => tell("POST", `${phonePath(msisdn)}/forget`),

    setFloat: (provider: ProviderName, balance: bigint) =>
      tell("PUT", `/momo/floats/${provider}`, { balance: String(balance) }),

    /** Brings the end of every payment that takes time nearer. */
    advance: (seconds: number) => tell("POST", "/momo/clock", { advanceSeconds: seconds }),

    configure: (settings: MomoSettingsChange) => tell("PUT", "/momo/settings", settings),

    /** Ends every fault that `configure` set. */
    calm: () => tell("PUT", "/momo/settings", calmSettings()),

    stats: (provider?: ProviderName) => call("GET", `/momo/stats${provider ? `?provider=${provider}` : ""}`, stats),
  };
}
