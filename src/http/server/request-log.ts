import { type FastifyReply, type FastifyRequest, LogController } from "fastify";
import { uuidInput } from "../../common/input.ts";
import { callerOf } from "./access.ts";

function dealIdOf({ routeOptions, params, body }: FastifyRequest): string | undefined {
  if (!routeOptions.url?.includes("/deals")) return undefined;
  return uuidInput.safeParse((params as { id?: unknown }).id ?? (body as { dealId?: unknown } | null)?.dealId).data;
}

/** One line for each request. It has the route's pattern and never the URL, which may hold a phone number. */
export class RequestLog extends LogController {
  constructor() {
    super({ disableRequestLogging: true });
  }

  override requestCompleted(_error: unknown, request: FastifyRequest, reply: FastifyReply): void {
    const { method, routeOptions } = request;
    const milliseconds = Math.round(reply.elapsedTime);
    const fields = { method, route: routeOptions.url ?? null, status: reply.statusCode, milliseconds };
    const caller = callerOf(request.headers)?.name ?? undefined;
    request.log.info({ ...fields, dealId: dealIdOf(request), caller }, "request");
  }

  override headersAlreadySent(_error: unknown, request: FastifyRequest): void {
    request.log.warn({ route: request.routeOptions.url }, "a reply was sent twice");
  }
}
