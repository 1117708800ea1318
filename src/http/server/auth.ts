import { createHash, timingSafeEqual } from "node:crypto";
import type { FastifyReply, FastifyRequest } from "fastify";
import { HoldfastError } from "../../common/errors.ts";
import { isLoopbackUrl } from "../../common/loopback.ts";
import type { TokenSettings } from "../../settings/groups.ts";
import { countWrongTokens, TooManyWrongTokens } from "./wrong-tokens.ts";

export type Tokens = TokenSettings & { metricsToken?: string | undefined };
export type Guard = (request: FastifyRequest, reply: FastifyReply) => Promise<void>;

type Scheme = { read(request: FastifyRequest): unknown; challenge?: string; advice: string };

// Digests are all of one length, so the comparison does not give away the token's.
const digest = (text: string) => createHash("sha256").update(text).digest();

const bearer = (advice: string): Scheme => ({
  read: ({ headers }) => headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1],
  challenge: "Bearer",
  advice,
});

/** Each token has its own count, so that an operator's slips cannot lock out a backend at the same address. */
function requireToken(token: string, scheme: Scheme, { apiToken, adminToken, metricsToken }: Tokens): Guard {
  const expected = digest(token);
  const ours = [apiToken, adminToken, metricsToken ?? token].map(digest);
  const wrongTokens = countWrongTokens();
  return async (request, reply) => {
    const given = scheme.read(request);
    if (typeof given === "string" && given !== "") {
      // Before the comparison, or the answer to the right guess would stand out.
      const waitSeconds = wrongTokens.waitSeconds(request.ip);
      if (waitSeconds > 0) {
        reply.header("retry-after", waitSeconds);
        throw new TooManyWrongTokens(waitSeconds);
      }
      const presented = digest(given);
      if (timingSafeEqual(presented, expected)) return;
      // Another of our tokens is a mix-up, and no guess.
      if (!ours.some((other) => timingSafeEqual(presented, other))) {
        wrongTokens.add(request.ip);
        request.log.warn({ route: request.routeOptions.url, address: request.ip }, "a wrong token was sent");
      }
    }
    if (scheme.challenge) reply.header("www-authenticate", scheme.challenge);
    throw new HoldfastError("UNAUTHENTICATED", scheme.advice);
  };
}

export function requireApiToken(tokens: Tokens): Guard {
  return requireToken(tokens.apiToken, bearer('Send the API token as "Authorization: Bearer <API_TOKEN>".'), tokens);
}

export function requireAdminToken(tokens: Tokens): Guard {
  const advice = 'Send the admin token as "X-Admin-Token: <ADMIN_TOKEN>".';
  return requireToken(tokens.adminToken, { read: ({ headers }) => headers["x-admin-token"], advice }, tokens);
}

/** A proxy on this machine also connects from loopback, but says so. */
async function requireLocalCaller({ headers, socket }: FastifyRequest): Promise<void> {
  const isForwarded = Object.keys(headers).some((name) => /^(forwarded|via|x-forwarded-.*|x-real-ip)$/.test(name));
  const address = socket.remoteAddress?.replace(/^::ffff:/, "") ?? "";
  if (!isForwarded && (address === "::1" || isLoopbackUrl(`http://${address}`))) return;
  throw new HoldfastError("FORBIDDEN", "Without METRICS_TOKEN, the metrics are served to this machine alone.");
}

/** The metrics show the funds held, so they are never public. */
export function requireMetricsReader(tokens: Tokens): Guard {
  if (!tokens.metricsToken) return requireLocalCaller;
  return requireToken(tokens.metricsToken, bearer('Send "Authorization: Bearer <METRICS_TOKEN>".'), tokens);
}
