import type { MtnSettings } from "../../../settings/momo.ts";
import { createExchange, type Reply, type Timeouts } from "../calls/exchange.ts";
import type { Pace } from "../calls/pacing.ts";
import { keepToken, tokenReply } from "../calls/tokens.ts";
import { type PaymentKind, ProviderError } from "../provider.ts";
import { codeOf, LABEL, readReply } from "./replies.ts";

type Request = { path: string; method?: "POST"; headers?: Record<string, string>; body?: object };

type Advice = { setting: string; advice?: string };

const target = { setting: "MOMO_TARGET_ENVIRONMENT" };

/** They come as HTTP 500, like MTN's catch-all, which leaves the outcome open. */
const adviceByCode: Record<string, Advice> = {
  NOT_ALLOWED: { setting: "MTN's account", advice: "ask MTN whether the account is blocked" },
  NOT_ALLOWED_TARGET_ENVIRONMENT: target,
  INVALID_CURRENCY: target,
  INVALID_CALLBACK_URL_HOST: {
    setting: "MOMO_CALLBACK_URL",
    advice: "MOMO_CALLBACK_URL must be on the host that is registered for the API user",
  },
};

export function namesWrongSetting({ body }: Reply): boolean {
  return (codeOf(body) ?? "") in adviceByCode;
}

function adviceFor(product: PaymentKind, { status, body }: Reply): Advice | undefined {
  const name = `MOMO_${product.toUpperCase()}`;
  const adviceByStatus: Record<number, Advice> = {
    400: { setting: "MOMO_URL, MOMO_TARGET_ENVIRONMENT and MOMO_CALLBACK_URL" },
    401: { setting: `${name}_API_USER, ${name}_API_KEY and ${name}_SUBSCRIPTION_KEY` },
    403: {
      setting: "MTN's list of allowed IP addresses",
      advice: `check that MTN has allowed this machine's IP address, and check ${name}_SUBSCRIPTION_KEY`,
    },
    404: { setting: "MOMO_URL" },
  };
  return adviceByCode[codeOf(body) ?? ""] ?? adviceByStatus[status];
}

export function unexpectedReply(product: PaymentKind, what: string, reply: Reply): ProviderError {
  const answer = [reply.status, codeOf(reply.body)].filter(Boolean).join(" ");
  const ifItLasts = `if this lasts, check ${reply.status === 429 ? "MOMO_STATUS_REQUESTS_PER_SECOND" : "MOMO_URL"}`;
  const { setting, advice = setting ? `check ${setting}` : ifItLasts }: Partial<Advice> =
    adviceFor(product, reply) ?? {};
  return new ProviderError(`MTN MoMo answered ${what} with ${answer}; ${advice}`, { setting });
}

/** HTTP to one of MTN's products, each of which has its own credentials and token. */
export function createTransport(settings: MtnSettings & Timeouts, product: PaymentKind) {
  const { apiUser, apiKey, subscriptionKey } = settings[product];
  const exchange = createExchange({ ...settings, label: LABEL, urlSetting: "MOMO_URL" });
  const subscription = { "ocp-apim-subscription-key": subscriptionKey };

  async function fetchToken() {
    const what = `the request for a ${product} token`;
    const headers = { ...subscription, authorization: `Basic ${btoa(`${apiUser}:${apiKey}`)}` };
    const reply = await exchange(`${product}/token/`, { method: "POST", headers });
    if (reply.status !== 200) throw unexpectedReply(product, what, reply);
    return readReply(tokenReply, reply.body, what);
  }
  const withToken = keepToken(fetchToken, [401]);

  return ({ path, method, headers, body }: Request, deadline: AbortSignal, pace: Pace = (run) => run()) =>
    withToken((authorization) => {
      const all = { ...headers, ...subscription, authorization, "x-target-environment": settings.targetEnvironment };
      const request = { method, headers: all, body: body && JSON.stringify(body) };
      return pace(() => exchange(`${product}/${path}`, request, deadline));
    });
}
