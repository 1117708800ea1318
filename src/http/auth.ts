import { createHash, timingSafeEqual } from "node:crypto";
import type { FastifyReply, FastifyRequest } from "fastify";
import { HoldfastError } from "../errors.ts";

// Digests are all of one length, so the comparison does not give away the token's.
const digest = (text: string) => createHash("sha256").update(text).digest();

function matches(given: unknown, token: string): boolean {
  return typeof given === "string" && timingSafeEqual(digest(given), digest(token));
}

export function requireApiToken(apiToken: string) {
  return async (request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    if (matches(request.headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1], apiToken)) return;
    reply.header("www-authenticate", "Bearer");
    throw new HoldfastError("UNAUTHENTICATED", 'Send the API token as "Authorization: Bearer <API_TOKEN>".');
  };
}

export function requireAdminToken(adminToken: string) {
  return async (request: FastifyRequest): Promise<void> => {
    if (matches(request.headers["x-admin-token"], adminToken)) return;
    throw new HoldfastError("UNAUTHENTICATED", 'Send the admin token as "X-Admin-Token: <ADMIN_TOKEN>".');
  };
}
