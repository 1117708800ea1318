import type { FastifyReply } from "fastify";
import type { Callback } from "../momo/callbacks.ts";
import type { Payment } from "../momo/store.ts";

const FIRST_TRANSACTION_ID = 1_000_000_000n;

const usualFailure = { collection: "APPROVAL_REJECTED", disbursement: "PAYEE_NOT_ALLOWED_TO_RECEIVE" };
const errorJson = (code: string) => ({ code, message: code.toLowerCase().replaceAll("_", " ") });

export const fail = (reply: FastifyReply, status: number, code: string) => reply.code(status).send(errorJson(code));

/** What MTN's gateway answers by itself has no code. */
export function turnAway(reply: FastifyReply, status: number) {
  if (status === 503) return fail(reply, 503, "SERVICE_UNAVAILABLE");
  if (status === 429) reply.header("retry-after", "1");
  return reply.code(status).send(status === 400 ? undefined : { statusCode: status, message: "Access denied." });
}

/** A payment as both its status reply and its callback show it. */
export function paymentJson({ id, kind, status, reason, body }: Payment): object {
  return {
    ...JSON.parse(body),
    status,
    ...(status === "SUCCESSFUL" && { financialTransactionId: String(FIRST_TRANSACTION_ID + id) }),
    // The specification gives an object and the live service a bare code, so both occur here.
    ...(status === "FAILED" && { reason: reason ?? errorJson(usualFailure[kind]) }),
  };
}

export function mtnCallback(payment: Payment): Callback | undefined {
  return payment.callbackUrl ? { url: payment.callbackUrl, method: "PUT", body: paymentJson(payment) } : undefined;
}
