import { createHmac, timingSafeEqual } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import type { Queryable } from "../../db/pool.ts";

const tokenForm = /^([\da-f-]{36})\.[\da-f]{32}$/;

/**
 * `<deal id>.<signature>`. It never expires, since a late payer needs the page most. The signature is in hex because
 * chat programs take a closing `_` or `-` off a link.
 */
export async function issuePayToken(db: Queryable, dealId: string): Promise<string> {
  const secret = await db.oneFirst(sql.type(z.object({ secret: z.string() }))`SELECT secret FROM checkout_key`);
  return `${dealId}.${createHmac("sha256", secret).update(`pay:${dealId}`).digest("hex").slice(0, 32)}`;
}

export const invalidPayLink = () => new HoldfastError("UNAUTHENTICATED", "This payment link is not valid.");

/** The id of the one deal that the token shows. */
export async function verifyPayToken(db: Queryable, token: string): Promise<string> {
  const [, dealId] = tokenForm.exec(token) ?? [];
  if (dealId && timingSafeEqual(Buffer.from(token), Buffer.from(await issuePayToken(db, dealId)))) return dealId;
  throw invalidPayLink();
}
