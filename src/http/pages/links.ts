import type { FastifyRequest } from "fastify";
import type { Environment } from "../../settings/environment.ts";
import { playSettings } from "../../settings/play.ts";
import { readSettings } from "../../settings/read.ts";

/** Makes links to our pages, under PUBLIC_URL or else under the address at which the request reached us. */
export function linkMaker(env: Environment) {
  const { publicUrl } = readSettings(env, { play: playSettings }).play;
  // A browser sends no fragment, so the token stays out of proxies' logs and of Referer headers.
  return ({ protocol, host }: FastifyRequest, path: string, token: string) =>
    `${publicUrl ?? `${protocol}://${host}`}${path}#${token}`;
}
