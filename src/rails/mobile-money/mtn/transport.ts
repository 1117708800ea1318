import type { MtnSettings } from "../../../settings/momo.ts";
import { failedToConnect, type PaymentKind, ProviderError } from "../provider.ts";
import { codeOf, parseBody, readReply, tokenReply } from "./replies.ts";

export type Request = { path: string; method?: "POST"; headers?: Record<string, string>; body?: object };
export type Reply = { status: number; body: unknown };
type Token = { value: string; renewAt: number; expiresAt: number };

const RENEW_EARLY_SECONDS = 600;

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

function networkCause(error: unknown): string {
  const { name, cause } = error as Error & { cause?: { code?: string } };
  return name === "TimeoutError" ? "timed out" : (cause?.code ?? "the connection failed");
}

/** HTTP to one of MTN's products, each of which has its own credentials and token. */
export function createTransport(settings: MtnSettings, product: PaymentKind, timeoutMilliseconds: number) {
  const { apiUser, apiKey, subscriptionKey } = settings[product];
  let token: Token | undefined;
  let renewal: Promise<Token> | undefined;

  async function exchange({ path, method, headers, body }: Request, deadline?: AbortSignal): Promise<Reply> {
    const timeout = AbortSignal.timeout(timeoutMilliseconds);
    try {
      const response = await fetch(`${settings.url}/${product}/${path}`, {
        method,
        headers: {
          "ocp-apim-subscription-key": subscriptionKey,
          ...(body && { "content-type": "application/json" }),
          ...headers,
        },
        body: body && JSON.stringify(body),
        // A redirect would carry the key to another host.
        redirect: "manual",
        signal: deadline ? AbortSignal.any([deadline, timeout]) : timeout,
      });
      return { status: response.status, body: parseBody(await response.text()) };
    } catch (error) {
      const { host } = new URL(settings.url);
      const problem = `MTN MoMo at ${host} did not answer ${product}/${path}: ${networkCause(error)}`;
      throw new ProviderError(`${problem}; if this lasts, check MOMO_URL`, { neverLeft: failedToConnect(error) });
    }
  }

  async function fetchToken(): Promise<Token> {
    const what = `the request for a ${product} token`;
    const askedAt = Date.now();
    const authorization = `Basic ${btoa(`${apiUser}:${apiKey}`)}`;
    const reply = await exchange({ method: "POST", path: "token/", headers: { authorization } });
    if (reply.status !== 200) throw unexpectedReply(product, what, reply);
    const { access_token: value, expires_in: seconds } = readReply(tokenReply, reply.body, what);
    const expiresAt = askedAt + seconds * 1000;
    token = { value, expiresAt, renewAt: expiresAt - Math.min(RENEW_EARLY_SECONDS, seconds / 2) * 1000 };
    return token;
  }

  async function currentToken(): Promise<Token> {
    if (token && Date.now() < token.renewAt) return token;
    renewal ??= fetchToken().finally(() => {
      renewal = undefined;
    });
    try {
      return await renewal;
    } catch (error) {
      if (token && Date.now() < token.expiresAt) return token;
      if (!(error instanceof ProviderError)) throw error;
      throw new ProviderError(error.message, { ...error.fault, neverLeft: true });
    }
  }

  /** `pace` runs each try when its turn comes, after the wait for a token, so that tries never leave in a bunch. */
  return async function send(
    request: Request,
    deadline: AbortSignal,
    pace = (run: () => Promise<Reply>) => run(),
  ): Promise<Reply> {
    async function attempt(): Promise<Reply> {
      const used = await currentToken();
      const headers = { authorization: `Bearer ${used.value}`, "x-target-environment": settings.targetEnvironment };
      const reply = await pace(() => exchange({ ...request, headers: { ...request.headers, ...headers } }, deadline));
      if (reply.status === 401 && token === used) token = undefined;
      return reply;
    }
    const reply = await attempt();
    return reply.status === 401 ? attempt() : reply;
  };
}
