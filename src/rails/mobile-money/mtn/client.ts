import type { MtnSettings } from "../../../settings/momo.ts";
import type { Reply, Timeouts } from "../calls/exchange.ts";
import { createPacing } from "../calls/pacing.ts";
import { type PaymentKind, type PaymentOrder, type Provider, ProviderError, type RequestOutcome } from "../provider.ts";
import { balanceReply, codeOf, LABEL, readReply, readStatus } from "./replies.ts";
import { createTransport, namesWrongSetting, unexpectedReply } from "./transport.ts";

export const MTN = "mtn";

/** MTN answers 400 to a note with an apostrophe. */
const products = {
  collection: { path: "v1_0/requesttopay", party: "payer", note: "Stake" },
  disbursement: { path: "v1_0/transfer", party: "payee", note: "Winnings" },
} as const;

/** They come as HTTP 500, like MTN's catch-all, which leaves the outcome open. */
const refusalCodes = new Set([
  "PAYER_NOT_FOUND",
  "PAYEE_NOT_FOUND",
  "PAYER_LIMIT_REACHED",
  "NOT_ENOUGH_FUNDS",
  "PAYEE_NOT_ALLOWED_TO_RECEIVE",
  "SENDER_ACCOUNT_NOT_ACTIVE",
  "LOW_BALANCE_OR_PAYEE_LIMIT_REACHED_OR_NOT_ALLOWED",
]);
const refusalStatuses = new Set([400, 401, 403, 429]);

function readOutcome(kind: PaymentKind, reply: Reply): RequestOutcome {
  const reason = codeOf(reply.body) ?? "";
  if (reply.status === 202 || reply.status === 409 || reason === "RESOURCE_ALREADY_EXIST")
    return { outcome: "accepted" };
  const error = unexpectedReply(kind, `a ${kind}`, reply);
  if (reply.status < 400 || reply.status === 408) throw error;
  if (refusalCodes.has(reason)) return { outcome: "refused", reason };
  if (refusalStatuses.has(reply.status) || namesWrongSetting(reply)) return { outcome: "notTaken", fault: error.fault };
  throw error;
}

/** MTN's MoMo Open API: collections and disbursements. */
export function createMtn(options: MtnSettings & Timeouts): Provider {
  const { currency, callbackUrl } = options;
  const send = {
    collection: createTransport(options, "collection"),
    disbursement: createTransport(options, "disbursement"),
  };
  const { inTime, paceUntil } = createPacing(LABEL, options);

  async function lookUp({ kind, reference }: PaymentOrder, deadline: AbortSignal): Promise<Reply> {
    const reply = await send[kind]({ path: `${products[kind].path}/${reference}` }, deadline, paceUntil(deadline));
    if (reply.status === 200 || reply.status === 404) return reply;
    throw unexpectedReply(kind, `the status of a ${kind}`, reply);
  }

  async function request(order: PaymentOrder, deadline: AbortSignal): Promise<RequestOutcome> {
    const { kind, reference } = order;
    const { path, party, note } = products[kind];
    const headers = {
      "x-reference-id": reference,
      ...(callbackUrl && { "x-callback-url": `${callbackUrl}/momo/callback/${reference}` }),
    };
    const body = {
      amount: String(order.amount),
      currency,
      externalId: reference,
      [party]: { partyIdType: "MSISDN", partyId: order.msisdn },
      payerMessage: note,
      payeeNote: note,
    };
    try {
      return readOutcome(kind, await send[kind]({ method: "POST", path, headers, body }, deadline));
    } catch (error) {
      if (error instanceof ProviderError && error.neverLeft) return { outcome: "notTaken", fault: error.fault };
      throw error;
    }
  }

  async function balance(kind: PaymentKind, deadline: AbortSignal): Promise<string> {
    const what = `the request for the ${kind} balance`;
    const reply = await send[kind]({ path: "v1_0/account/balance" }, deadline);
    if (reply.status !== 200) throw unexpectedReply(kind, what, reply);
    return readReply(balanceReply, reply.body, what).availableBalance;
  }

  return {
    name: MTN,
    environment: {
      kind: options.targetEnvironment === "sandbox" ? "test" : "live",
      setting: "MOMO_TARGET_ENVIRONMENT",
    },
    statusRequestsPerSecond: options.statusRequestsPerSecond,
    request: (order) => inTime((deadline) => request(order, deadline)),
    async status(order) {
      const { status, body } = await inTime((deadline) => lookUp(order, deadline));
      return status === 404 ? { state: "unknown" } : readStatus(body, order, currency);
    },
    async balances() {
      const [collection, disbursement] = await inTime((deadline) =>
        Promise.all([balance("collection", deadline), balance("disbursement", deadline)]),
      );
      return { collection, disbursement };
    },
  };
}
