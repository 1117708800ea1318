import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply, FastifyRequest } from "fastify";
import { errorStatuses, HoldfastError } from "../../common/errors.ts";
import { MAX_BODY_BYTES } from "./json-body.ts";
import { TooManyRequests } from "./minute-counts.ts";
import { isUnavailable } from "./unavailable.ts";

function toRefusal(error: FastifyError): HoldfastError | undefined {
  if (error instanceof HoldfastError) return error;
  if (error.code === "FST_ERR_CTP_BODY_TOO_LARGE") {
    return new HoldfastError("LIMIT_EXCEEDED", `The body is larger than ${MAX_BODY_BYTES} bytes (1 MiB).`);
  }
  // Fastify's own refusals, such as a malformed URL or Content-Length.
  if (error.statusCode !== undefined && error.statusCode < 500)
    return new HoldfastError("INVALID_INPUT", error.message);
  if (!isUnavailable(error)) return undefined;
  const advice = "Postgres or Temporal did not answer, so the outcome is unknown. Try again with the same key.";
  return new HoldfastError("UNAVAILABLE", advice);
}

/** Answers any error as RFC 9457 problem+json. What we did not foresee is told to the log alone. */
export function sendProblem(error: FastifyError | HoldfastError, request: FastifyRequest, reply: FastifyReply): void {
  const refusal = toRefusal(error as FastifyError);
  const status = refusal instanceof TooManyRequests ? 429 : refusal ? errorStatuses[refusal.code] : 500;
  if (status >= 500) {
    // Not the whole error: a database error carries its query's values.
    const failure = { type: error.name, message: error.message, stack: refusal ? undefined : error.stack };
    request.log[refusal ? "warn" : "error"]({ route: request.routeOptions.url, failure }, "request failed");
  }
  if (status === 503) reply.header("retry-after", "1");
  const code = refusal?.code ?? "INTERNAL";
  const detail = refusal?.message ?? `Something went wrong in Holdfast. Its log has the cause, under ${request.id}.`;
  // Serialized here, so that a route's own response schemas never apply to it.
  const problem = JSON.stringify({ title: STATUS_CODES[status], status, code, detail });
  void reply.code(status).type("application/problem+json").send(problem);
}
