import { z } from "zod";
import { ProviderError } from "../provider.ts";
import type { Reply } from "./exchange.ts";

type Token = { value: string; renewAt: number; expiresAt: number };

const RENEW_EARLY_SECONDS = 600;

export const tokenReply = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: z.coerce.number().positive(),
});

/** A call that fails on the way to a payment request has sent no payment. */
export function asNeverLeft(error: unknown): unknown {
  return error instanceof ProviderError ? new ProviderError(error.message, { ...error.fault, neverLeft: true }) : error;
}

/** Runs calls with a token that is fetched once and renewed early. One that gets a `stale` status is tried once more. */
export function keepToken(fetchToken: () => Promise<z.output<typeof tokenReply>>, stale: number[]) {
  let token: Token | undefined;
  let renewal: Promise<Token> | undefined;

  async function renew(): Promise<Token> {
    const askedAt = Date.now();
    const { access_token: value, expires_in: seconds } = await fetchToken();
    const expiresAt = askedAt + seconds * 1000;
    token = { value, expiresAt, renewAt: expiresAt - Math.min(RENEW_EARLY_SECONDS, seconds / 2) * 1000 };
    return token;
  }

  async function current(): Promise<Token> {
    if (token && Date.now() < token.renewAt) return token;
    renewal ??= renew().finally(() => {
      renewal = undefined;
    });
    try {
      return await renewal;
    } catch (error) {
      if (token && Date.now() < token.expiresAt) return token;
      throw asNeverLeft(error);
    }
  }

  return async function withToken(call: (authorization: string) => Promise<Reply>): Promise<Reply> {
    async function attempt(): Promise<Reply> {
      const used = await current();
      const reply = await call(`Bearer ${used.value}`);
      if (stale.includes(reply.status) && token === used) token = undefined;
      return reply;
    }
    const reply = await attempt();
    return stale.includes(reply.status) ? attempt() : reply;
  };
}
