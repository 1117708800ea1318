import { z } from "zod";
import { amountInput, positiveAmountInput } from "../common/money/amounts.ts";
import { rememberSecret } from "../common/redact.ts";
import { parseDatabaseUrl } from "../db/driver/url.ts";
import { schemaName } from "../db/schema.ts";

/** Each group reads some environment variables and gives the options of one part of the service. */

export function wholeNumber(least: number, most: number) {
  const rule = `must be a whole number from ${least} to ${most}`;
  return z.string().regex(/^\d+$/, rule).transform(Number).pipe(z.int(rule).min(least, rule).max(most, rule));
}

export const seconds = wholeNumber(1, 366 * 86_400);
export const httpUrl = z.url({ protocol: /^https?$/, error: "must be an http or https URL" });
/** A URL to which paths are added. */
export const baseUrl = httpUrl
  .regex(/^[^?#@]*$/, "must have no query, fragment or user name")
  .transform((url) => new URL(url).href.replace(/\/+$/, ""));
export const headerToken = z.string().regex(/^[!-~]+$/, "must be ASCII without spaces, to fit in an HTTP header");

export const databaseSettings = z
  .object({
    DATABASE_URL: z.string().superRefine((url, context) => {
      try {
        parseDatabaseUrl(url);
      } catch (error) {
        context.addIssue({ code: "custom", message: (error as Error).message });
      }
    }),
    DATABASE_SCHEMA: schemaName.optional(),
    DATABASE_POOLER: z.enum(["transaction"]).optional(),
    DATABASE_POOL_SIZE: wholeNumber(2, 1000).default(20),
  })
  .transform((env) => ({
    databaseUrl: env.DATABASE_URL,
    schema: env.DATABASE_SCHEMA,
    pooler: env.DATABASE_POOLER,
    poolSize: env.DATABASE_POOL_SIZE,
  }));

export const logSettings = z
  .object({ LOG_LEVEL: z.enum(["debug", "info", "warn", "error", "silent"]).default("info") })
  .transform((env) => ({ level: env.LOG_LEVEL }));

const tonCenterUrls = { mainnet: "https://toncenter.com", testnet: "https://testnet.toncenter.com" };

export const tonSettings = z
  .object({
    TON_NETWORK: z.enum(["mainnet", "testnet"]),
    TONCENTER_URL: httpUrl.optional(),
    TONCENTER_API_KEY: z.string().optional(),
    TONCENTER_REQUESTS_PER_SECOND: wholeNumber(1, 100_000).optional(),
    TON_POLL_MILLISECONDS: wholeNumber(10, 60_000).default(400),
    TON_ROUND_SECONDS: wholeNumber(1, 60).default(10),
    TON_SHARD_LAG_SECONDS: wholeNumber(0, 3600).default(60),
    TON_MESSAGE_LIFETIME_SECONDS: wholeNumber(2, 3600).default(120),
    TON_FLAT_FEE_NANO: amountInput.default(5_000_000n),
    USDT_ENABLED: z.stringbool("must be true or false").default(false),
    USDT_MASTER: z.string().optional(),
  })
  .refine((env) => !env.USDT_ENABLED || env.USDT_MASTER || env.TON_NETWORK === "mainnet", {
    path: ["USDT_MASTER"],
    error:
      "is required with USDT_ENABLED on testnet, where Tether has no jetton; give the master of one that stands in",
  })
  .transform((env) => ({
    network: env.TON_NETWORK,
    tonCenter: {
      url: env.TONCENTER_URL ?? tonCenterUrls[env.TON_NETWORK],
      network: env.TON_NETWORK,
      apiKey: env.TONCENTER_API_KEY,
      requestsPerSecond: env.TONCENTER_REQUESTS_PER_SECOND ?? (env.TONCENTER_API_KEY ? 10 : 1),
    },
    pollMilliseconds: env.TON_POLL_MILLISECONDS,
    roundMilliseconds: env.TON_ROUND_SECONDS * 1000,
    shardLagSeconds: env.TON_SHARD_LAG_SECONDS,
    messageLifetimeSeconds: env.TON_MESSAGE_LIFETIME_SECONDS,
    flatFeeNano: env.TON_FLAT_FEE_NANO,
    usdt: { enabled: env.USDT_ENABLED, master: env.USDT_MASTER },
  }));

/** With commas between them. Each is a secret of its own. */
export function splitMnemonics(list = ""): string[] {
  const mnemonics = list.split(",").flatMap((mnemonic) => mnemonic.trim() || []);
  for (const mnemonic of mnemonics) rememberSecret(mnemonic);
  return mnemonics;
}

/** Apart from the rest, because only a worker needs it. */
export const tonKeySettings = z
  .object({ TON_MNEMONIC: z.string(), TON_PREVIOUS_MNEMONICS: z.string().optional() })
  .transform((env) => ({ mnemonic: env.TON_MNEMONIC, previousMnemonics: splitMnemonics(env.TON_PREVIOUS_MNEMONICS) }));

const confirmations = wholeNumber(1, 10_000);

export const dealSettings = z
  .object({
    COMMISSION_BPS: wholeNumber(0, 10_000).default(1000),
    DEAL_MIN_PRICE_NANO: positiveAmountInput.default(500_000_000n),
    DEAL_SMALL_UP_TO_NANO: amountInput.default(100_000_000_000n),
    DEAL_MEDIUM_UP_TO_NANO: amountInput.default(1_000_000_000_000n),
    DEAL_SMALL_CONFIRMATIONS: confirmations.default(1),
    DEAL_MEDIUM_CONFIRMATIONS: confirmations.default(3),
    DEAL_LARGE_CONFIRMATIONS: confirmations.default(5),
    DEAL_PAYMENT_SECONDS: seconds.default(24 * 3600),
    DEAL_DELIVERY_SECONDS: seconds.default(72 * 3600),
    DEAL_VERIFICATION_SECONDS: seconds.default(24 * 3600),
    DEAL_DISPUTE_SECONDS: seconds.default(7 * 86_400),
    DEAL_REVIEW_REMINDER_SECONDS: seconds.default(4 * 3600),
    DEAL_ADDRESS_REMINDER_DAYS: z
      .string()
      .transform((list) => list.split(",").map((days) => days.trim()))
      .pipe(z.array(wholeNumber(1, 366)).max(20))
      .default([1, 7, 21, 30]),
  })
  .refine((env) => env.DEAL_SMALL_UP_TO_NANO <= env.DEAL_MEDIUM_UP_TO_NANO, {
    path: ["DEAL_SMALL_UP_TO_NANO"],
    error: "must not be above DEAL_MEDIUM_UP_TO_NANO",
  })
  .transform((env) => ({
    commissionBps: env.COMMISSION_BPS,
    minPriceNano: env.DEAL_MIN_PRICE_NANO,
    tiers: {
      smallUpToNano: env.DEAL_SMALL_UP_TO_NANO,
      mediumUpToNano: env.DEAL_MEDIUM_UP_TO_NANO,
      smallConfirmations: env.DEAL_SMALL_CONFIRMATIONS,
      mediumConfirmations: env.DEAL_MEDIUM_CONFIRMATIONS,
      largeConfirmations: env.DEAL_LARGE_CONFIRMATIONS,
    },
    deadlines: {
      paymentSeconds: env.DEAL_PAYMENT_SECONDS,
      deliverySeconds: env.DEAL_DELIVERY_SECONDS,
      verificationSeconds: env.DEAL_VERIFICATION_SECONDS,
      disputeSeconds: env.DEAL_DISPUTE_SECONDS,
    },
    reviewReminderSeconds: env.DEAL_REVIEW_REMINDER_SECONDS,
    addressReminderDays: env.DEAL_ADDRESS_REMINDER_DAYS.toSorted((a, b) => a - b),
  }));
export type DealSettings = z.output<typeof dealSettings>;

/** Port 0 takes any free one. */
export const httpSettings = z
  .object({ HTTP_HOST: z.string().default("127.0.0.1"), HTTP_PORT: wholeNumber(0, 65_535).default(8080) })
  .transform((env) => ({ host: env.HTTP_HOST, port: env.HTTP_PORT }));

export const tokenSettings = z
  .object({ API_TOKEN: headerToken, ADMIN_TOKEN: headerToken.optional() })
  .refine((env) => env.API_TOKEN !== env.ADMIN_TOKEN, { path: ["ADMIN_TOKEN"], error: "must differ from API_TOKEN" })
  .transform((env) => ({ apiToken: env.API_TOKEN, adminToken: env.ADMIN_TOKEN }));

/** For a server that has no named admin, or no database in which to look for one. */
export const sharedAdminSettings = z.object({ ADMIN_TOKEN: headerToken });
