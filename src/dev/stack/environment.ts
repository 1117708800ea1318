import { type Environment, overlay, presentValues } from "../../settings/environment.ts";
import { dealSettings, httpSettings, logSettings, tokenSettings, tonSettings } from "../../settings/groups.ts";
import { limitSettings } from "../../settings/limits.ts";
import { matchmakingSettings } from "../../settings/matchmaking.ts";
import { momoSettings } from "../../settings/momo.ts";
import { playSettings } from "../../settings/play.ts";
import { readSettings } from "../../settings/read.ts";
import { accessSettings, workerHealthSettings } from "../../settings/serving.ts";
import { webhookSettings } from "../../settings/webhook.ts";
import { momoVariables } from "../momo/variables.ts";
import { usdtVariables } from "../ton/jettons/contracts.ts";

export const NAMESPACE = "default";
export const TASK_QUEUE = "holdfast";

/** Whatever says where a database, a Temporal, a chain or a provider is, or opens one. The local stack takes none. */
const pointsOutside =
  /^(DATABASE_(URL|SCHEMA|POOLER)|HTTP_TLS_.*|TEMPORAL_.*|TON_NETWORK|TON_MNEMONIC|TON_PREVIOUS_MNEMONICS|TONCENTER_URL|TONCENTER_API_KEY|USDT_MASTER|PUBLIC_URL|PLAY_LINK_SECRET|MOMO_(URL|CALLBACK_URL|TARGET_ENVIRONMENT|COLLECTION_.*|DISBURSEMENT_.*)|AIRTEL_(URL|ENVIRONMENT|CLIENT_.*|ENCRYPTED_PIN))(_FILE)?$/;

/** A real backend must never get a signed notice about make-believe money. */
function isOutsideReceiver(name: string, value = ""): boolean {
  const host = name === "WEBHOOK_URL" ? URL.parse(value)?.hostname : undefined;
  return host !== undefined && !/^(localhost|127(\.\d+){3}|\[::1\]|)$/.test(host);
}

/** The user's settings, pointed at the local stack and nowhere else. */
export function pointAtStack(env: Environment, stackVariables: Environment): Environment {
  const kept = Object.entries(env).filter(
    ([name, value]) => !pointsOutside.test(name) && !isOutsideReceiver(name, value),
  );
  return overlay(Object.fromEntries(kept), stackVariables);
}

/** The user's settings that the stack has dropped or replaced. It still reads where the user's Temporal CLI is. */
export function ignoredSettings(own: Environment, effective: Environment): string[] {
  const isIgnored = ([name, value]: [string, string]) =>
    name === "HTTP_HOST"
      ? value !== "127.0.0.1"
      : effective[name] !== value && !/^TEMPORAL_(CLI|TEST_SERVER)_PATH$/.test(name);
  return Object.entries(presentValues(own))
    .filter(isIgnored)
    .map(([name]) => name)
    .filter((name) => !/^(API|ADMIN)_TOKEN_FILE$/.test(name))
    .sort();
}

export type StackAccess = Record<
  "database" | "temporal" | "sandbox" | "temporalProfile" | "mnemonic" | "apiToken" | "adminToken" | "playLinkSecret",
  string
> & { temporalUi: string };

function momoOfStack(sandbox: string, env: Environment) {
  const usersOwn = Object.entries(env).filter(([name]) =>
    /^(MOMO|AIRTEL)_(PREFIXES|STATUS_REQUESTS_PER_SECOND)$/.test(name),
  );
  return overlay(momoVariables(sandbox), Object.fromEntries(usersOwn));
}

function usdtOfStack({ USDT_ENABLED }: Environment) {
  return overlay(usdtVariables(), { USDT_ENABLED });
}

/** The variables that join a process to the stack. */
export function stackVariables(stack: StackAccess, env: Environment): Record<string, string> {
  return {
    ...momoOfStack(stack.sandbox, env),
    DATABASE_URL: stack.database,
    TEMPORAL_ADDRESS: stack.temporal,
    TEMPORAL_UI_URL: stack.temporalUi,
    TEMPORAL_NAMESPACE: NAMESPACE,
    TEMPORAL_TASK_QUEUE: TASK_QUEUE,
    // The user's default Temporal profile may bring TLS and a key that are meant for a real server.
    TEMPORAL_CONFIG_FILE: stack.temporalProfile,
    API_TOKEN: stack.apiToken,
    ADMIN_TOKEN: stack.adminToken,
    PLAY_LINK_SECRET: stack.playLinkSecret,
    PLAY_ANY_PHONE: env.PLAY_ANY_PHONE ?? "true",
    FLOAT_CHECK_SECONDS: env.FLOAT_CHECK_SECONDS ?? "5",
    TON_NETWORK: "testnet",
    TON_MNEMONIC: stack.mnemonic,
    TONCENTER_URL: stack.sandbox,
    ...usdtOfStack(env),
    // The simulator has no rate limit and no shards to wait for.
    TONCENTER_REQUESTS_PER_SECOND: env.TONCENTER_REQUESTS_PER_SECOND ?? "1000",
    TON_SHARD_LAG_SECONDS: env.TON_SHARD_LAG_SECONDS ?? "0",
    TON_ROUND_SECONDS: env.TON_ROUND_SECONDS ?? "1",
    TON_POLL_MILLISECONDS: env.TON_POLL_MILLISECONDS ?? "200",
  };
}

/** Refuses bad settings before any server is started. The user's tokens replace the generated ones. */
export function checkStackSettings(env: Environment, generated: { apiToken: string; adminToken: string }) {
  const tokens = { API_TOKEN: generated.apiToken, ADMIN_TOKEN: generated.adminToken };
  const groups = {
    log: logSettings,
    http: httpSettings,
    access: accessSettings,
    workerHealth: workerHealthSettings,
    tokens: tokenSettings,
    ton: tonSettings,
    momo: momoSettings,
    play: playSettings,
    deals: dealSettings,
    matchmaking: matchmakingSettings,
    webhook: webhookSettings,
    limits: limitSettings,
  };
  const settings = readSettings(
    pointAtStack(overlay(tokens, env), {
      TON_NETWORK: "testnet",
      ...usdtOfStack(env),
      ...momoOfStack("http://127.0.0.1", env),
    }),
    groups,
  );
  const { apiToken, adminToken = generated.adminToken } = settings.tokens;
  return { ...settings, tokens: { apiToken, adminToken } };
}
