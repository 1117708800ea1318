import { STATUS_CODES } from "node:http";
import { type ErrorCode, errorStatuses } from "../../common/errors.ts";
import { referenceTo } from "./components.ts";
import type { Operation, Schema } from "./model.ts";

type Code = ErrorCode | "INTERNAL";

const meanings: Record<Code, string> = {
  INVALID_INPUT: "A field or a parameter breaks a rule. `detail` names both.",
  UNBALANCED: "The debits and the credits differ in some asset.",
  UNAUTHENTICATED: "The token is missing or wrong.",
  FORBIDDEN: "This token or this actor may not do this.",
  NOT_FOUND: "Nothing has this id.",
  IDEMPOTENCY_CONFLICT: "The key or the id has been used with other content.",
  INVALID_STATE: "This cannot be done now, or no longer.",
  ACCOUNT_VERSION_MISMATCH: "A pinned account has changed.",
  BALANCE_CONFLICT: "A guarded balance differs. Read it and try again.",
  ALREADY_QUEUED: "The player is already paying, queued or playing.",
  REQUEUE_REQUIRED: "The player's credit covers this stake, so requeue instead.",
  LIMIT_EXCEEDED: "The request is too large.",
  INSUFFICIENT_FUNDS: "A balance would fall below its floor.",
  ACCOUNT_FROZEN: "An account is frozen.",
  ACCOUNT_CLOSED: "An account is closed.",
  ACCOUNT_NOT_EMPTY: "The account has a balance or an open hold.",
  BOOK_VIOLATION: "The request leaves its book, uses an asset that the book lacks, or touches the service's accounts.",
  AMOUNT_OVERFLOW: "An entry or a balance would pass 2^63 - 1.",
  UNAVAILABLE: "The outcome is unknown. Repeat the request with the same key.",
  INTERNAL: "Holdfast failed, and the outcome is unknown. `detail` has the id under which it logged the cause.",
};

export const problemSchema: Schema = {
  description: "An error, in the form of RFC 9457.",
  type: "object",
  properties: {
    title: { type: "string", description: "The name of the HTTP status.", examples: ["Conflict"] },
    status: { type: "integer", minimum: 400, maximum: 599, description: "The HTTP status.", examples: [409] },
    code: { type: "string", enum: Object.keys(meanings), description: "The cause, for programs." },
    detail: {
      type: "string",
      description: "The cause and what to do, for people. Its wording may change.",
      examples: ["markDelivered needs a deal that is FUNDED, and this one is AWAITING_PAYMENT."],
    },
  },
  required: ["title", "status", "code", "detail"],
};

function impliedCodes({ security, parameters = [], requestBody }: Operation): Code[] {
  const when = (condition: unknown, ...codes: Code[]) => (condition ? codes : []);
  return [
    ...when(requestBody || parameters.length > 0, "INVALID_INPUT"),
    ...when(security, "UNAUTHENTICATED", "FORBIDDEN", "UNAVAILABLE"),
    ...when(security && parameters.some((one) => one.in === "path" && one.name !== "phone"), "NOT_FOUND"),
    ...when(
      parameters.some(({ name }) => name === "idempotency-key"),
      "IDEMPOTENCY_CONFLICT",
    ),
    ...when(requestBody, "LIMIT_EXCEEDED"),
    "INTERNAL",
  ];
}

const retryAfter = { "Retry-After": { description: "The seconds to wait.", schema: { type: "integer", minimum: 1 } } };

function replyOf(status: number, causes: [Code, string][]): Operation["responses"][string] {
  const [code, detail] = causes[0] ?? [];
  const example = { title: STATUS_CODES[status], status, code, detail };
  return {
    description: causes.map(([code, meaning]) => `\`${code}\`: ${meaning}`).join("\n\n"),
    ...((status === 429 || status === 503) && { headers: retryAfter }),
    content: { "application/problem+json": { schema: referenceTo("Problem"), example } },
  };
}

/** One reply for each status, which lists the codes that this operation can give under it. */
export function errorReplies(operation: Operation, further: readonly ErrorCode[] = []): Operation["responses"] {
  const codes = new Set([...further, ...impliedCodes(operation)]);
  const byStatus = Map.groupBy(codes, (code) => (code === "INTERNAL" ? 500 : errorStatuses[code]));
  const replies: Operation["responses"] = {};
  for (const [status, own] of byStatus)
    replies[status] = replyOf(
      status,
      own.map((code) => [code, meanings[code]]),
    );
  if (operation.security)
    replies[429] = replyOf(429, [["LIMIT_EXCEEDED", "This address has sent too many wrong tokens."]]);
  return replies;
}
