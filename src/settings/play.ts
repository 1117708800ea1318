import { z } from "zod";
import { isLoopbackUrl } from "../common/loopback.ts";
import { baseUrl, httpUrl, wholeNumber } from "./groups.ts";

function areSimulators(urls: (string | undefined)[]): boolean {
  const given = urls.filter((url) => url !== undefined);
  return given.length > 0 && given.every(isLoopbackUrl);
}

/** Without a secret, no link is made and none is accepted. */
export const playSettings = z
  .object({
    PLAY_LINK_SECRET: z.string().min(32, "must have at least 32 characters; try `openssl rand -hex 32`").optional(),
    PLAY_LINK_SECONDS: wholeNumber(1, 86_400).default(1800),
    PLAY_ANY_PHONE: z.enum(["true", "false"], "must be true or false").default("false"),
    PUBLIC_URL: baseUrl.optional(),
    MOMO_URL: z.string().optional(),
    AIRTEL_URL: z.string().optional(),
    GAME_URL: httpUrl.optional(),
  })
  .refine((env) => env.PLAY_ANY_PHONE === "false" || areSimulators([env.MOMO_URL, env.AIRTEL_URL]), {
    path: ["PLAY_ANY_PHONE"],
    error: "lets anyone play with anyone's money, so it needs a MOMO_URL or AIRTEL_URL, and each on loopback",
  })
  .transform((env) => ({
    linkSecret: env.PLAY_LINK_SECRET,
    linkSeconds: env.PLAY_LINK_SECONDS,
    anyPhone: env.PLAY_ANY_PHONE === "true",
    publicUrl: env.PUBLIC_URL,
    gameUrl: env.GAME_URL,
  }));
export type PlaySettings = z.output<typeof playSettings>;
