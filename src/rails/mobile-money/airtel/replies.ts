import { z } from "zod";
import { parseBody, type Reply, readBody } from "../calls/exchange.ts";
import { type PaymentKind, type PaymentStatus, ProviderError, type RequestOutcome } from "../provider.ts";
import { ACCOUNT, CREDENTIALS, meaningsOf } from "./codes.ts";

export const LABEL = "Airtel Money";

const lenient = <T extends z.ZodType>(schema: T) => schema.optional().catch(undefined);

// Only a code is ever repeated. Airtel's messages hold names, numbers and balances.
const code = lenient(z.string().regex(/^(DP\d{9,11}|ESB\d{6,7}|ROUTER\d{3}|[A-Za-z_]{1,40})$/));

/** Airtel's own envelope, its gateway's and OAuth's, all in one. Any part can be missing. */
const anyReply = z
  .object({
    status: lenient(z.object({ response_code: code, result_code: code, code, success: lenient(z.boolean()) })),
    status_code: code,
    error: code,
    data: lenient(
      z.object({
        transaction: z.object({
          status: lenient(z.string().min(1)),
          airtel_money_id: lenient(z.string().regex(/^[ -~]{1,100}$/)),
        }),
      }),
    ),
  })
  .catch({});

const isOk = ({ status }: Reply) => status >= 200 && status < 300;

/** The codes come most specific first. */
function read(reply: Reply, kind: PaymentKind) {
  const { status, status_code, error, data } = anyReply.parse(reply.body);
  const given = [status?.response_code, status?.result_code, status?.code, status_code, error];
  const codes = given.filter((each) => each !== undefined);
  const transaction = isOk(reply) ? data?.transaction : undefined;
  return { codes, meanings: meaningsOf(codes, kind), envelope: status, transaction };
}

const settingByStatus: Record<number, string> = {
  400: ACCOUNT,
  401: CREDENTIALS,
  403: "the allowed IP addresses and the products in Airtel's portal",
  404: "AIRTEL_URL",
};

export function unexpectedReply(what: string, reply: Reply, kind: PaymentKind = "collection"): ProviderError {
  const { codes, meanings } = read(reply, kind);
  const setting = meanings.find((each) => each.is === "wrongSetting")?.setting ?? settingByStatus[reply.status];
  const ifItLasts = `if this lasts, check ${reply.status === 429 ? "AIRTEL_STATUS_REQUESTS_PER_SECOND" : "AIRTEL_URL"}`;
  const answer = [reply.status, ...codes].join(" ");
  return new ProviderError(`${LABEL} answered ${what} with ${answer}; ${setting ? `check ${setting}` : ifItLasts}`, {
    setting,
  });
}

/** A refusal comes as HTTP 200, so the codes count before the HTTP status. It throws where the outcome is unknown. */
export function readOutcome(reply: Reply, kind: PaymentKind): RequestOutcome {
  const { meanings, envelope, transaction } = read(reply, kind);
  const [meaning] = meanings;
  const error = unexpectedReply(`a ${kind}`, reply, kind);
  // A repeated collection also carries the code for "ambiguous".
  if (reply.status === 409 || meanings.some(({ is }) => is === "duplicate")) return { outcome: "accepted" };
  if (transaction?.status && transaction.status !== "TF") return { outcome: "accepted" };
  if (reply.status === 408 || meaning?.is === "open") throw error;
  if (meaning?.is === "refusal") return { outcome: "refused", reason: meaning.reason };
  if (meaning?.is === "wrongSetting" || [400, 401, 403, 429].includes(reply.status)) {
    return { outcome: "notTaken", fault: error.fault };
  }
  if (isOk(reply) && (transaction?.status || envelope?.success || meaning?.is === "taken"))
    return { outcome: "accepted" };
  throw error;
}

/** Only the transaction's own status gives the outcome: TS comes with the code for "in process", TF with `success`. */
export function readStatus(reply: Reply, kind: PaymentKind, { expiredIsFinal = false } = {}): PaymentStatus {
  const { meanings, envelope, transaction } = read(reply, kind);
  const [meaning] = meanings;
  const saysNotFound = meanings.some(({ is }) => is === "notFound");
  switch (transaction?.status) {
    case undefined:
      // A 404 without Airtel's envelope is the gateway's, and says nothing about the payment.
      if (saysNotFound || (reply.status === 404 && envelope && !meaning)) return { state: "unknown" };
      throw unexpectedReply(`the status of a ${kind}`, reply, kind);
    case "TS":
      return { state: "succeeded", transactionId: transaction.airtel_money_id ?? null };
    case "TF":
      if (saysNotFound) return { state: "unknown" };
      // What Airtel itself calls ambiguous or timed out may have been paid.
      if (meaningsOf([envelope?.response_code ?? ""], kind)[0]?.is === "open") return { state: "pending" };
      return { state: "failed", reason: meaning?.is === "refusal" ? meaning.reason : "UNSPECIFIED" };
    case "TE":
      return expiredIsFinal && kind === "collection" ? { state: "failed", reason: "EXPIRED" } : { state: "pending" };
    default:
      return { state: "pending" };
  }
}

function readData<T extends z.ZodType>(schema: T, reply: Reply, what: string): z.output<T> {
  // The Ugandan host leaves the wrapping out of some replies.
  const data = (reply.body as { data?: unknown } | undefined)?.data ?? reply.body;
  if (!isOk(reply) || (!schema.safeParse(data).success && read(reply, "collection").codes.length > 0)) {
    throw unexpectedReply(what, reply);
  }
  return readBody(schema, data, `${LABEL} answered ${what}`);
}

const balanceData = z.object({
  balance: z.string().regex(/^-?(\d{1,30}|\d{1,3}(,\d{3}){1,9})(\.\d{1,30})?$/),
  currency: z.literal("UGX").nullish(),
});

/** A good balance comes with `success: false`, and with commas. */
export function readBalance(reply: Reply): string {
  return readData(balanceData, reply, "the request for the balance").balance.replaceAll(",", "");
}

/** Base64 of a DER public key. */
export function readSigningKey(reply: Reply): string {
  return readData(z.object({ key: z.string().min(1) }), reply, "the request for its RSA key").key;
}

const callbackBody = z.object({ transaction: z.object({ id: z.string().regex(/^[\da-f]{32}$/i) }) });

/** A payout's id may have no hyphens. */
export const transactionIdOf = (reference: string) => reference.replaceAll("-", "");

/** The reference that a callback names, if it can be one of ours. Nothing else in it is believed. */
export function referenceInCallback(text: string): string | undefined {
  const id = callbackBody.safeParse(parseBody(text.trim())).data?.transaction.id.toLowerCase();
  return id?.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
