import type { AirtelSettings } from "../../../settings/momo.ts";
import { createExchange, type Reply, readBody, type Timeouts } from "../calls/exchange.ts";
import { createPacing, type Pace } from "../calls/pacing.ts";
import { asNeverLeft, keepToken, tokenReply } from "../calls/tokens.ts";
import { type PaymentOrder, type Provider, ProviderError, type RequestOutcome } from "../provider.ts";
import { SIGNING } from "./codes.ts";
import {
  LABEL,
  readBalance,
  readOutcome,
  readSigningKey,
  readStatus,
  transactionIdOf,
  unexpectedReply,
} from "./replies.ts";
import { signatureHeaders } from "./signing.ts";

const [country, currency] = ["UG", "UGX"];

function requestFor({ kind, reference, msisdn: stored, amount: shillings }: PaymentOrder, pin: string) {
  const [id, msisdn] = [transactionIdOf(reference), stored.replace(/^256/, "")];
  // Airtel takes a JSON number. This writes the digits without passing through a float.
  const amount = (JSON as JSON & { rawJSON(text: string): object }).rawJSON(String(shillings));
  if (kind === "collection") {
    const subscriber = { country, currency, msisdn };
    const body = { reference: "Stake", subscriber, transaction: { amount, country, currency, id } };
    return { path: "merchant/v2/payments/", body: JSON.stringify(body) };
  }
  const body = { payee: { msisdn, currency }, reference: id, pin, transaction: { amount, id, type: "B2C" } };
  return { path: "standard/v2/disbursements/", body: JSON.stringify(body) };
}

function statusPath({ kind, reference }: PaymentOrder): string {
  const id = transactionIdOf(reference);
  return kind === "collection" ? `standard/v1/payments/${id}` : `standard/v2/disbursements/${id}?transactionType=B2C`;
}

/** Airtel Money's Open API: collections and payouts. */
export function createAirtel(options: AirtelSettings & Timeouts): Provider {
  const exchange = createExchange({ ...options, label: LABEL, urlSetting: "AIRTEL_URL" });
  const { inTime, paceUntil } = createPacing(LABEL, options);
  let rsaKey: string | undefined;

  async function fetchToken() {
    const { clientId: client_id, clientSecret: client_secret } = options;
    const body = JSON.stringify({ client_id, client_secret, grant_type: "client_credentials" });
    const reply = await exchange("auth/oauth2/token", { method: "POST", body });
    if (reply.status !== 200) throw unexpectedReply("the request for a token", reply);
    return readBody(tokenReply, reply.body, `${LABEL} answered the request for a token`);
  }
  const withToken = keepToken(fetchToken, [401, 403]);

  function send(
    { path, body, headers }: { path: string; body?: string; headers?: Record<string, string> },
    deadline: AbortSignal,
    pace: Pace = (run) => run(),
  ): Promise<Reply> {
    return withToken((authorization) => {
      const all = { ...headers, authorization, "x-country": country, "x-currency": currency };
      return pace(() => exchange(path, { method: body ? "POST" : undefined, headers: all, body }, deadline));
    });
  }

  async function sign(body: string, deadline: AbortSignal): Promise<Record<string, string>> {
    try {
      rsaKey ??= readSigningKey(await send({ path: "v1/rsa/encryption-keys" }, deadline));
      return signatureHeaders(body, rsaKey);
    } catch (error) {
      rsaKey = undefined;
      throw asNeverLeft(error);
    }
  }

  async function requestOnce(order: PaymentOrder, deadline: AbortSignal): Promise<RequestOutcome> {
    const { path, body } = requestFor(order, options.encryptedPin);
    try {
      const headers = options.signRequests && order.kind === "collection" ? await sign(body, deadline) : {};
      return readOutcome(await send({ path, body, headers }, deadline), order.kind);
    } catch (error) {
      if (error instanceof ProviderError && error.neverLeft) return { outcome: "notTaken", fault: error.fault };
      throw error;
    }
  }

  async function request(order: PaymentOrder, deadline: AbortSignal): Promise<RequestOutcome> {
    const first = await requestOnce(order, deadline);
    const isBadSignature = first.outcome === "notTaken" && first.fault.setting === SIGNING;
    if (!isBadSignature || !options.signRequests || order.kind !== "collection") return first;
    // Airtel replaces its key from time to time.
    rsaKey = undefined;
    return requestOnce(order, deadline);
  }

  return {
    name: "airtel",
    environment: { kind: options.environment, setting: "AIRTEL_ENVIRONMENT" },
    statusRequestsPerSecond: options.statusRequestsPerSecond,
    request: (order) => inTime((deadline) => request(order, deadline)),
    async status(order) {
      const reply = await inTime((deadline) => send({ path: statusPath(order) }, deadline, paceUntil(deadline)));
      return readStatus(reply, order.kind, options);
    },
    async balances() {
      const reply = await inTime((deadline) => send({ path: "standard/v1/users/balance" }, deadline));
      return { disbursement: readBalance(reply) };
    },
  };
}
