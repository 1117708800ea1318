import { z } from "zod";
import { isSecret } from "./environment.ts";
import { baseUrl, headerToken, wholeNumber } from "./groups.ts";

const prefixes = z
  .string()
  .transform((list) => list.split(",").map((prefix) => prefix.trim().replace(/^(\+?256|0)/, "")))
  .pipe(z.array(z.string().regex(/^7\d{0,8}$/, "must be mobile prefixes with commas between, such as 077,078")))
  .default(["76", "77", "78", "79", "724", "737"]);

const access = z.object({
  MOMO_URL: baseUrl,
  MOMO_COLLECTION_API_USER: headerToken,
  MOMO_COLLECTION_API_KEY: headerToken,
  MOMO_COLLECTION_SUBSCRIPTION_KEY: headerToken,
  MOMO_DISBURSEMENT_API_USER: headerToken,
  MOMO_DISBURSEMENT_API_KEY: headerToken,
  MOMO_DISBURSEMENT_SUBSCRIPTION_KEY: headerToken,
});
const accessNames = access.keyof().options;

/** With none of the address and the credentials there is no provider. With some, all are required. */
export const momoSettings = access
  .partial()
  .extend({
    MOMO_PREFIXES: prefixes,
    MOMO_TARGET_ENVIRONMENT: headerToken.default("mtnuganda"),
    MOMO_CALLBACK_URL: baseUrl.optional(),
    MOMO_STATUS_REQUESTS_PER_SECOND: wholeNumber(1, 100_000).default(10),
  })
  .superRefine((env, context) => {
    const given = accessNames.find((name) => env[name] !== undefined);
    for (const name of given ? accessNames.filter((name) => env[name] === undefined) : []) {
      const message = `is required${isSecret(name) ? ` (or ${name}_FILE)` : ""}, since ${given} is set`;
      context.addIssue({ code: "custom", path: [name], message });
    }
  })
  .transform((env) => {
    if (!env.MOMO_URL) return { mtn: null };
    const given = env as z.output<typeof access>;
    const credentials = (product: "COLLECTION" | "DISBURSEMENT") => ({
      apiUser: given[`MOMO_${product}_API_USER`],
      apiKey: given[`MOMO_${product}_API_KEY`],
      subscriptionKey: given[`MOMO_${product}_SUBSCRIPTION_KEY`],
    });
    return {
      mtn: {
        url: env.MOMO_URL,
        prefixes: env.MOMO_PREFIXES,
        targetEnvironment: env.MOMO_TARGET_ENVIRONMENT,
        // MTN's own sandbox knows no other currency.
        currency: env.MOMO_TARGET_ENVIRONMENT === "sandbox" ? "EUR" : "UGX",
        callbackUrl: env.MOMO_CALLBACK_URL,
        statusRequestsPerSecond: env.MOMO_STATUS_REQUESTS_PER_SECOND,
        collection: credentials("COLLECTION"),
        disbursement: credentials("DISBURSEMENT"),
      },
    };
  });
export type MomoSettings = z.output<typeof momoSettings>;
export type MtnSettings = NonNullable<MomoSettings["mtn"]>;
