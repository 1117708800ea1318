import type { PaymentKind } from "../../rails/mobile-money/provider.ts";

export const TARGET_ENVIRONMENT = "mtnuganda";
export const CURRENCY = "UGX";

/** The one merchant that the simulator knows. These open nothing else, so they are no secret. */
export function credentialsOf(product: PaymentKind) {
  return {
    apiUser: `local-${product}-user`,
    apiKey: `local-${product}-key`,
    subscriptionKey: `local-${product}-subscription`,
  };
}

/** The settings that point Holdfast at the simulator. */
export function mtnVariables(sandboxUrl: string): Record<string, string> {
  const credentials = (["collection", "disbursement"] as const).flatMap((product) => {
    const { apiUser, apiKey, subscriptionKey } = credentialsOf(product);
    const name = `MOMO_${product.toUpperCase()}`;
    return [
      [`${name}_API_USER`, apiUser],
      [`${name}_API_KEY`, apiKey],
      [`${name}_SUBSCRIPTION_KEY`, subscriptionKey],
    ];
  });
  return {
    ...Object.fromEntries(credentials),
    MOMO_URL: sandboxUrl,
    MOMO_TARGET_ENVIRONMENT: TARGET_ENVIRONMENT,
    MOMO_STATUS_REQUESTS_PER_SECOND: "1000",
  };
}
