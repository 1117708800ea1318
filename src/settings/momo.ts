import { isIP } from "node:net";
import { z } from "zod";
import { isLoopbackUrl } from "../common/loopback.ts";
import { isSecret } from "./environment.ts";
import { baseUrl, headerToken, wholeNumber } from "./groups.ts";

/** After 256. The settings can change them, since the regulator hands out new ones. */
export const usualPrefixes = {
  mtn: ["76", "77", "78", "79", "724", "737"],
  airtel: ["70", "74", "75", "730", "731", "732"],
};

const prefixes = z
  .string()
  .transform((list) => list.split(",").map((prefix) => prefix.trim().replace(/^(\+?256|0)/, "")))
  .pipe(z.array(z.string().regex(/^7\d{0,8}$/, "must be mobile prefixes with commas between, such as 077,078")))
  .optional();
const flag = z.enum(["true", "false"], "must be true or false").default("false");

const mtnAccess = z.object({
  MOMO_URL: baseUrl,
  MOMO_COLLECTION_API_USER: headerToken,
  MOMO_COLLECTION_API_KEY: headerToken,
  MOMO_COLLECTION_SUBSCRIPTION_KEY: headerToken,
  MOMO_DISBURSEMENT_API_USER: headerToken,
  MOMO_DISBURSEMENT_API_KEY: headerToken,
  MOMO_DISBURSEMENT_SUBSCRIPTION_KEY: headerToken,
});

const airtelAccess = z.object({
  AIRTEL_URL: baseUrl,
  AIRTEL_CLIENT_ID: z.string(),
  AIRTEL_CLIENT_SECRET: z.string(),
  AIRTEL_ENCRYPTED_PIN: z
    .string()
    .regex(/^[A-Za-z\d+/]{170,}={0,2}$/, "must be the PIN encrypted under Airtel's RSA key, in base64 on one line"),
});

const variables = z.object({
  ...mtnAccess.partial().shape,
  MOMO_PREFIXES: prefixes,
  MOMO_TARGET_ENVIRONMENT: z
    .string()
    .regex(/^(mtnuganda|sandbox)$/, "must be mtnuganda, which is MTN's name for live, or sandbox")
    .default("mtnuganda"),
  MOMO_CALLBACK_URL: baseUrl.optional(),
  MOMO_STATUS_REQUESTS_PER_SECOND: wholeNumber(1, 100_000).default(10),
  ...airtelAccess.partial().shape,
  AIRTEL_PREFIXES: prefixes,
  AIRTEL_ENVIRONMENT: z.enum(["live", "test"], "must be live or test").default("live"),
  AIRTEL_SIGN_REQUESTS: flag,
  AIRTEL_EXPIRED_IS_FINAL: flag,
  AIRTEL_STATUS_REQUESTS_PER_SECOND: wholeNumber(1, 100_000).default(5),
});
type Variables = z.output<typeof variables>;
type Problem = [name: keyof Variables, message: string];

const hostOf = (url = "") => URL.parse(url)?.hostname.replace(/\.$/, "") ?? "";

/** With none of a provider's address and credentials it is off. With some, all are required. */
function missing(env: Variables, names: (keyof Variables)[]): Problem[] {
  const given = names.find((name) => env[name] !== undefined);
  return names
    .filter((name) => given && env[name] === undefined)
    .map((name) => [name, `is required${isSecret(name) ? ` (or ${name}_FILE)` : ""}, since ${given} is set`]);
}

/** What MTN would reject on every payment. */
function* mtnProblems({ MOMO_URL, MOMO_TARGET_ENVIRONMENT, MOMO_CALLBACK_URL }: Variables): Generator<Problem> {
  if (!MOMO_URL) return;
  const [host, isLive] = [hostOf(MOMO_URL), MOMO_TARGET_ENVIRONMENT === "mtnuganda"];
  if (isLive && /(^|\.)(sandbox|momodeveloper)\./.test(host)) {
    yield ["MOMO_TARGET_ENVIRONMENT", "must be sandbox, since MOMO_URL is MTN's sandbox"];
  }
  if (!isLive && /(^|\.)momoapi\.mtn\.com$/.test(host)) {
    yield ["MOMO_TARGET_ENVIRONMENT", "must be mtnuganda, since MOMO_URL is MTN's live service"];
  }
  if (!isLive || !MOMO_CALLBACK_URL || isLoopbackUrl(MOMO_URL)) return;
  const callbackHost = hostOf(MOMO_CALLBACK_URL).replace(/^\[|\]$/g, "");
  if (isIP(callbackHost) || callbackHost === "localhost") {
    yield [
      "MOMO_CALLBACK_URL",
      "must be https with the host name that is registered with MTN, not an IP address or localhost",
    ];
  } else if (!MOMO_CALLBACK_URL.startsWith("https:")) {
    yield ["MOMO_CALLBACK_URL", "must be https, since MTN's live service takes no other"];
  }
}

function* airtelProblems({
  AIRTEL_URL,
  AIRTEL_ENVIRONMENT,
  AIRTEL_PREFIXES,
  MOMO_PREFIXES,
}: Variables): Generator<Problem> {
  const label = /^(openapi[^.]*)\.airtel\./.exec(hostOf(AIRTEL_URL))?.[1];
  const environment = label === "openapi" ? "live" : "test";
  if (label && environment !== AIRTEL_ENVIRONMENT) {
    yield ["AIRTEL_ENVIRONMENT", `must be ${environment}, since AIRTEL_URL is Airtel's ${environment} service`];
  }
  if (label && !AIRTEL_URL?.startsWith("https:")) yield ["AIRTEL_URL", "must be https"];
  // A list that could not be read is still its text.
  const shared = Array.isArray(AIRTEL_PREFIXES) && AIRTEL_PREFIXES.find((prefix) => MOMO_PREFIXES?.includes(prefix));
  if (shared) yield ["AIRTEL_PREFIXES", `has 0${shared}, which MOMO_PREFIXES has too`];
}

/** A prefix that is given to one provider leaves the other's default list. */
const without = (usual: string[], taken: string[] = []) => usual.filter((prefix) => !taken.includes(prefix));

function mtnOf(env: Variables) {
  if (!env.MOMO_URL) return null;
  const given = env as z.output<typeof mtnAccess>;
  const credentials = (product: "COLLECTION" | "DISBURSEMENT") => ({
    apiUser: given[`MOMO_${product}_API_USER`],
    apiKey: given[`MOMO_${product}_API_KEY`],
    subscriptionKey: given[`MOMO_${product}_SUBSCRIPTION_KEY`],
  });
  return {
    url: env.MOMO_URL,
    prefixes: env.MOMO_PREFIXES ?? without(usualPrefixes.mtn, env.AIRTEL_PREFIXES),
    targetEnvironment: env.MOMO_TARGET_ENVIRONMENT,
    // MTN's own sandbox knows no other currency.
    currency: env.MOMO_TARGET_ENVIRONMENT === "sandbox" ? "EUR" : "UGX",
    callbackUrl: env.MOMO_CALLBACK_URL,
    statusRequestsPerSecond: env.MOMO_STATUS_REQUESTS_PER_SECOND,
    collection: credentials("COLLECTION"),
    disbursement: credentials("DISBURSEMENT"),
  };
}

function airtelOf(env: Variables) {
  if (!env.AIRTEL_URL) return null;
  const given = env as z.output<typeof airtelAccess>;
  return {
    url: env.AIRTEL_URL,
    prefixes: env.AIRTEL_PREFIXES ?? without(usualPrefixes.airtel, env.MOMO_PREFIXES),
    environment: env.AIRTEL_ENVIRONMENT,
    clientId: given.AIRTEL_CLIENT_ID,
    clientSecret: given.AIRTEL_CLIENT_SECRET,
    encryptedPin: given.AIRTEL_ENCRYPTED_PIN,
    signRequests: env.AIRTEL_SIGN_REQUESTS === "true",
    expiredIsFinal: env.AIRTEL_EXPIRED_IS_FINAL === "true",
    statusRequestsPerSecond: env.AIRTEL_STATUS_REQUESTS_PER_SECOND,
  };
}

/** Either provider, both or neither. */
export const momoSettings = variables
  .superRefine((env, context) => {
    const problems = [
      ...missing(env, mtnAccess.keyof().options),
      ...missing(env, airtelAccess.keyof().options),
      ...mtnProblems(env),
      ...airtelProblems(env),
    ];
    for (const [name, message] of problems) context.addIssue({ code: "custom", path: [name], message });
  })
  .transform((env) => ({ mtn: mtnOf(env), airtel: airtelOf(env) }));
export type MomoSettings = z.output<typeof momoSettings>;
export type MtnSettings = NonNullable<MomoSettings["mtn"]>;
export type AirtelSettings = NonNullable<MomoSettings["airtel"]>;
