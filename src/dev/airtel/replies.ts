import type { FastifyReply } from "fastify";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import type { Callback } from "../momo/callbacks.ts";
import type { Payment } from "../momo/store.ts";

type Codes = { response_code?: string; result_code?: string };

const families = { collection: "DP00800001", disbursement: "DP00900001" };
export const codeOf = (kind: PaymentKind, lastDigits: string) => ({ response_code: families[kind] + lastDigits });

/** The last digits of Airtel's code for each of MTN's reasons. */
const causes: Record<PaymentKind, Record<string, string>> = {
  collection: {
    INTERNAL_PROCESSING_ERROR: "000",
    INCORRECT_PIN: "002",
    PAYER_LIMIT_REACHED: "003",
    COULD_NOT_PERFORM_TRANSACTION: "005",
    NOT_ENOUGH_FUNDS: "007",
    LOW_BALANCE_OR_PAYEE_LIMIT_REACHED_OR_NOT_ALLOWED: "007",
    PAYER_NOT_FOUND: "010",
    SENDER_ACCOUNT_NOT_ACTIVE: "010",
    EXPIRED: "029",
  },
  disbursement: {
    INTERNAL_PROCESSING_ERROR: "000",
    PAYER_LIMIT_REACHED: "003",
    NOT_ENOUGH_FUNDS: "007",
    LOW_BALANCE_OR_PAYEE_LIMIT_REACHED_OR_NOT_ALLOWED: "007",
    PAYEE_NOT_FOUND: "012",
  },
};
const usualCause = { collection: "008", disbursement: "009" };
const wrongSetup = /^(NOT_ALLOWED|INVALID_)/;

const causeOf = (kind: PaymentKind, reason: string | null) =>
  codeOf(kind, causes[kind][reason ?? ""] ?? usualCause[kind]);

export const success = (data: object, codes: Codes) => ({
  data,
  status: { code: "200", message: "SUCCESS", result_code: "ESB000010", ...codes, success: true },
});

/** It goes out as HTTP 200. */
export const failure = (codes: Codes) => ({ status: { code: "500", message: "Failed.", ...codes, success: false } });

export const refusal = (kind: PaymentKind, reason: string) =>
  failure(wrongSetup.test(reason) ? { result_code: "ESB000039" } : causeOf(kind, reason));

export const duplicate = (kind: PaymentKind) =>
  failure(kind === "collection" ? { ...codeOf(kind, "000"), result_code: "ESB000041" } : codeOf(kind, "011"));

/** What Airtel's gateway answers by itself. */
export function turnAway(reply: FastifyReply, status: number) {
  if (status === 401) return reply.code(401).send({ error: "invalid_token", error_description: "The token is stale." });
  if (status === 408) return reply.code(408).send({ status_code: "CONNECTION_TIMEOUT", status_message: "No answer." });
  return reply.code(status).send({ message: "The gateway turned the request away." });
}

const statuses = { SUCCESSFUL: "TS", FAILED: "TF", PENDING: "TIP" };

/** It has no amount and no number, but for a message that must never reach a log. */
function transactionJson({ id, body, status, amount, msisdn }: Payment) {
  return {
    id: JSON.parse(body).transaction.id,
    status: statuses[status],
    message: `UGX ${amount}, ${msisdn.slice(3)}`,
    ...(status !== "PENDING" && { airtel_money_id: `MP${String(id).padStart(10, "0")}` }),
  };
}

/** A failure too has `success: true`, and a paid collection has the code for "in process". */
export function statusJson(payment: Payment): object {
  const { kind, status, reason } = payment;
  const isPaidOut = kind === "disbursement" && status === "SUCCESSFUL";
  const codes = status === "FAILED" ? causeOf(kind, reason) : codeOf(kind, isPaidOut ? "001" : "006");
  // Airtel has no catch-all for a failure. Its live service gives codes that it does not list.
  const unlisted = status === "FAILED" && reason === "INTERNAL_PROCESSING_ERROR";
  return success({ transaction: transactionJson(payment) }, unlisted ? { response_code: "DP008001013" } : codes);
}

/** None is known for payouts. */
export function airtelCallback(payment: Payment, url: string): Callback | undefined {
  const { status, ...rest } = transactionJson(payment);
  const body = { transaction: { ...rest, status_code: status } };
  return url && payment.kind === "collection" ? { url, method: "POST", body } : undefined;
}
