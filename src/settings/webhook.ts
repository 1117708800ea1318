import { z } from "zod";
import { httpUrl, wholeNumber } from "./groups.ts";

const LEAST_SECRET_BYTES = 16;

function isSigningSecret(secret: string): boolean {
  const encoded = secret.replace(/^whsec_/, "");
  return z.base64().safeParse(encoded).success && Buffer.from(encoded, "base64").length >= LEAST_SECRET_BYTES;
}

function hasNoCredentials(url: string): boolean {
  const parsed = URL.parse(url);
  return !parsed?.username && !parsed?.password;
}

/** Null where no receiver is set. */
export const webhookSettings = z
  .object({
    WEBHOOK_URL: httpUrl.refine(hasNoCredentials, "must not hold a user or password; check the signature").optional(),
    WEBHOOK_SECRET: z
      .string()
      .refine(isSigningSecret, `must be whsec_ and at least ${LEAST_SECRET_BYTES} random bytes in base64`)
      .optional(),
    WEBHOOK_TIMEOUT_SECONDS: wholeNumber(1, 60).default(15),
  })
  .refine((env) => env.WEBHOOK_URL === undefined || env.WEBHOOK_SECRET !== undefined, {
    path: ["WEBHOOK_SECRET"],
    error: "is required with WEBHOOK_URL (or WEBHOOK_SECRET_FILE)",
  })
  .transform(({ WEBHOOK_URL: url, WEBHOOK_SECRET: secret, WEBHOOK_TIMEOUT_SECONDS: timeoutSeconds }) =>
    url && secret ? { url, secret, timeoutSeconds } : null,
  );
