import { createHash, timingSafeEqual } from "node:crypto";
import type { FastifyReply, FastifyRequest } from "fastify";
import { HoldfastError } from "../../common/errors.ts";
import { isLoopbackUrl } from "../../common/loopback.ts";
import { scopes } from "../../common/rights.ts";
import type { Queryable } from "../../db/pool.ts";
import { looksIssued, type Rights } from "../../runtime/access/tokens.ts";
import { admit, cacheHolders } from "./access.ts";
import { countWrongTokens, TooManyWrongTokens } from "./wrong-tokens.ts";

export type Tokens = { apiToken: string; adminToken?: string | undefined; metricsToken?: string | undefined };
export type Guard = (request: FastifyRequest, reply: FastifyReply) => Promise<void>;

type Scheme = { read(request: FastifyRequest): unknown; challenge?: string; advice: string };

// Digests are all of one length, so the comparison does not give away the token's.
const digest = (text: string) => createHash("sha256").update(text).digest();

const bearer = (advice: string): Scheme => ({
  read: ({ headers }) => headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1],
  challenge: "Bearer",
  advice,
});

/** Who besides the holder of the shared token may pass, and with which rights that one does. */
type Named = { db: Queryable; sharedRights: Rights };

/** Each token has its own count, so that an operator's slips cannot lock out a backend at the same address. */
function requireToken(token: string | undefined, scheme: Scheme, tokens: Tokens, named?: Named): Guard {
  const expected = token === undefined ? null : digest(token);
  const ours = [tokens.apiToken, tokens.adminToken, tokens.metricsToken].flatMap((each) => (each ? digest(each) : []));
  const wrongTokens = countWrongTokens();
  const holderOf = named && cacheHolders(named.db);
  return async (request, reply) => {
    const given = scheme.read(request);
    let advice = scheme.advice;
    if (typeof given === "string" && given !== "") {
      // Before the comparison, or the answer to the right guess would stand out.
      const waitSeconds = wrongTokens.waitSeconds(request.ip);
      if (waitSeconds > 0) {
        reply.header("retry-after", waitSeconds);
        throw new TooManyWrongTokens(waitSeconds);
      }
      const presented = digest(given);
      if (expected && timingSafeEqual(presented, expected)) {
        return named && admit(request, { name: null, rights: named.sharedRights });
      }
      // Nothing is awaited for other tokens, so guesses sent at once cannot slip between the check and the count.
      const holder = holderOf && looksIssued(given) ? await holderOf(given) : null;
      const fields = { route: request.routeOptions.url, address: request.ip };
      if (holder?.revokedAt) {
        // It is no guess, and counting it would lock out the new key of a backend that still tries its old one.
        request.log.warn({ ...fields, caller: holder.name }, "a revoked token was sent");
        advice = "This token has been revoked.";
      } else if (holder) {
        if (holder.rights.kind === named?.sharedRights.kind) return admit(request, holder);
      } else if (!ours.some((other) => timingSafeEqual(presented, other))) {
        // Another of our tokens is a mix-up, and no guess.
        wrongTokens.add(request.ip);
        request.log.warn(fields, "a wrong token was sent");
      }
    }
    if (scheme.challenge) reply.header("www-authenticate", scheme.challenge);
    throw new HoldfastError("UNAUTHENTICATED", advice);
  };
}

export function requireApiToken(tokens: Tokens, db: Queryable): Guard {
  const scheme = bearer('Send the API token, or an API key, as "Authorization: Bearer <API_TOKEN>".');
  const sharedRights: Rights = { kind: "apiKey", scopes: [...scopes], readOnly: false };
  return requireToken(tokens.apiToken, scheme, tokens, { db, sharedRights });
}

export function requireAdminToken(tokens: Tokens, db: Queryable): Guard {
  const advice = 'Send the admin token, or an operator\'s own, as "X-Admin-Token: <ADMIN_TOKEN>".';
  const scheme: Scheme = { read: ({ headers }) => headers["x-admin-token"], advice };
  return requireToken(tokens.adminToken, scheme, tokens, { db, sharedRights: { kind: "operator", role: "admin" } });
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
