import { z } from "zod";
import { optional } from "../../common/input.ts";
import { isLoopbackUrl } from "../../common/loopback.ts";
import { faultCount } from "../faults.ts";

export const providerName = z.enum(["mtn", "airtel"]);
export type ProviderName = z.output<typeof providerName>;

/** In MTN's words. The Airtel simulator answers with its own code for the same cause. */
export const reasonInput = z.string().regex(/^[A-Z_]{1,64}$/, "must be one of MTN's codes, such as NOT_ENOUGH_FUNDS");
export const secondsInput = z.number().min(0).max(31_536_000);

const settings = z.strictObject({
  down: z.boolean(),
  forbidden: z.enum(["nothing", "payments", "disbursements", "everything"]),
  /** Zero is no limit. */
  requestsPerSecond: faultCount,
  throttleNextRequests: faultCount,
  failNextTokens: faultCount,
  /** Zero is the provider's own lifetime. */
  tokenSeconds: z.int().min(0).max(86_400),
  dropNextPayments: faultCount,
  bookNextPaymentsWith503: faultCount,
  rejectNextPayments: z.strictObject({ count: faultCount, status: z.int().min(400).max(599) }),
  refuseNextPayments: z.strictObject({ count: faultCount, code: reasonInput }),
  paymentSeconds: secondsInput,
  hideNextStatuses: faultCount,
  loseCallbacks: z.boolean(),
  /** Stands for the URL that a merchant enters in Airtel's portal. */
  airtelCallbackUrl: z.string().refine((url) => url === "" || isLoopbackUrl(url), "must be on loopback, or empty"),
});
type Settings = z.output<typeof settings>;

export const settingsInput = settings.partial().extend({
  provider: optional(providerName),
  /** Acts once, on the tokens given out so far. */
  expireTokens: optional(z.boolean()),
});
export type MomoSettingsChange = z.input<typeof settingsInput>;

export const calmSettings = (): Omit<Settings, "airtelCallbackUrl"> => ({
  down: false,
  forbidden: "nothing",
  requestsPerSecond: 0,
  throttleNextRequests: 0,
  failNextTokens: 0,
  tokenSeconds: 0,
  dropNextPayments: 0,
  bookNextPaymentsWith503: 0,
  rejectNextPayments: { count: 0, status: 400 },
  refuseNextPayments: { count: 0, code: "NOT_ENOUGH_FUNDS" },
  paymentSeconds: 0,
  hideNextStatuses: 0,
  loseCallbacks: false,
});

export type SettingsBoard = ReturnType<typeof createSettings>;

/** A setting holds for both providers, which use up its count together, unless it was made for one of them. */
export function createSettings() {
  const shared: Settings = { ...calmSettings(), airtelCallbackUrl: "" };
  const own: Record<ProviderName, Partial<Settings>> = { mtn: {}, airtel: {} };

  return {
    change(values: Partial<Settings>, provider?: ProviderName): Settings {
      if (provider) return { ...shared, ...Object.assign(own[provider], values) };
      for (const name of Object.keys(values) as (keyof Settings)[]) {
        for (const overrides of Object.values(own)) delete overrides[name];
      }
      return Object.assign(shared, values);
    },

    /** A write to the result, as when a count goes down, reaches the setting that it was read from. */
    of(provider: ProviderName): Settings {
      const holder = (name: PropertyKey) => (name in own[provider] ? own[provider] : shared);
      return new Proxy(shared, {
        get: (_, name) => Reflect.get(holder(name), name),
        set: (_, name, value) => Reflect.set(holder(name), name, value),
      });
    },
  };
}
