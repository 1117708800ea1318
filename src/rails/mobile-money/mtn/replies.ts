import { z } from "zod";
import { readBody } from "../calls/exchange.ts";
import type { PaymentOrder, PaymentStatus } from "../provider.ts";

export const LABEL = "MTN MoMo";

// Only a code is ever repeated. MTN's free text may hold the phone number.
const code = z.string().regex(/^[A-Z][A-Z_]{0,63}$/);
const reason = z.union([code, z.object({ code }).transform((error) => error.code)]);

/** The specification gives a reason as `{code, message}`, and the live service as a bare code. */
export const codeOf = (value: unknown): string | undefined => reason.safeParse(value).data;

export const balanceReply = z.object({ availableBalance: z.string().regex(/^-?\d{1,30}(\.\d{1,30})?$/) });

const party = z.object({ partyId: z.string().nullish() }).nullish();

const paymentReply = z.object({
  status: z.string(),
  amount: z.string().nullish(),
  currency: z.string().nullish(),
  payer: party,
  payee: party,
  financialTransactionId: z
    .string()
    .regex(/^[ -~]{0,100}$/)
    .nullish()
    .catch(null),
  reason: z.unknown().optional(),
});

export function readReply<T extends z.ZodType>(schema: T, body: unknown, what: string): z.output<T> {
  return readBody(schema, body, `${LABEL} answered ${what}`);
}

function differences(reply: z.output<typeof paymentReply>, order: PaymentOrder, currency: string): string[] {
  const shown = (text: string | null | undefined) => (text && /^[\dA-Z.]{1,11}$/.test(text) ? text : "unreadable");
  // A success is believed only with its amount and currency.
  const differs = (given: string | null | undefined, ordered: string) =>
    given ? given !== ordered : reply.status === "SUCCESSFUL";
  const role = order.kind === "collection" ? "payer" : "payee";
  const partyId = reply[role]?.partyId;
  return [
    differs(reply.amount?.replace(/\.0+$/, ""), String(order.amount)) &&
      `the amount is ${shown(reply.amount)}, not ${order.amount}`,
    differs(reply.currency, currency) && `the currency is ${shown(reply.currency)}, not ${currency}`,
    partyId && partyId.replace(/^\+/, "") !== order.msisdn && `the ${role} is another number`,
  ].filter((difference): difference is string => Boolean(difference));
}

export function readStatus(body: unknown, order: PaymentOrder, currency: string): PaymentStatus {
  const reply = readReply(paymentReply, body, `the status of a ${order.kind}`);
  const detail = differences(reply, order, currency).join("; ");
  if (detail) return { state: "mismatch", detail, ...(reply.status === "FAILED" && { hasFailed: true }) };
  if (reply.status === "SUCCESSFUL") return { state: "succeeded", transactionId: reply.financialTransactionId || null };
  if (reply.status === "FAILED") return { state: "failed", reason: codeOf(reply.reason) ?? "UNSPECIFIED" };
  // A status that we do not know is not final.
  return { state: "pending" };
}
