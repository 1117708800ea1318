import { createHmac, timingSafeEqual } from "node:crypto";
import { HoldfastError } from "../../common/errors.ts";
import type { PlaySettings } from "../../settings/play.ts";

const tokenForm = /^(([\da-f-]{36})\.(\d{1,12}))\.([\w-]{43})$/;

const sign = (secret: string, claim: string) =>
  createHmac("sha256", secret).update(`play:${claim}`).digest("base64url");

/** `<player id>.<expiry in Unix seconds>.<signature>` */
export function issuePlayToken({ linkSecret, linkSeconds }: PlaySettings, playerId: string, now = new Date()) {
  if (!linkSecret) throw new HoldfastError("INVALID_STATE", "The player page is off. Set PLAY_LINK_SECRET to open it.");
  const expirySeconds = Math.ceil(now.getTime() / 1000) + linkSeconds;
  const claim = `${playerId}.${expirySeconds}`;
  return { token: `${claim}.${sign(linkSecret, claim)}`, expiresAt: new Date(expirySeconds * 1000) };
}

export const invalidLink = () => new HoldfastError("UNAUTHENTICATED", "This link is not valid.");

/** The id of the one player for whom the token acts. */
export function verifyPlayToken({ linkSecret }: PlaySettings, token: string): string {
  const [, claim, playerId, expirySeconds, signature] = tokenForm.exec(token) ?? [];
  if (!linkSecret || !claim || !playerId || !signature) throw invalidLink();
  if (!timingSafeEqual(Buffer.from(signature), Buffer.from(sign(linkSecret, claim)))) throw invalidLink();
  if (Number(expirySeconds) * 1000 <= Date.now()) throw new HoldfastError("UNAUTHENTICATED", "This link has expired.");
  return playerId;
}
