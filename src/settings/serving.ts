import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import { z } from "zod";
import { headerToken, wholeNumber } from "./groups.ts";

const fileContent = z.string().transform((path, context) => {
  try {
    return readFileSync(path);
  } catch (error) {
    context.addIssue({ code: "custom", message: `cannot be read: ${(error as NodeJS.ErrnoException).code}` });
    return z.NEVER;
  }
});

export function isKeyPair(cert: Uint8Array, key: Uint8Array): boolean {
  try {
    createSecureContext({ cert: Buffer.from(cert), key: Buffer.from(key) });
    return cert.length > 0 && key.length > 0;
  } catch {
    return false;
  }
}

/** Null where the server speaks plain HTTP. */
export const httpTlsSettings = z
  .object({ HTTP_TLS_CERT_PATH: fileContent.optional(), HTTP_TLS_KEY_PATH: fileContent.optional() })
  .transform(({ HTTP_TLS_CERT_PATH: cert, HTTP_TLS_KEY_PATH: key }, context) => {
    if (!cert && !key) return null;
    if (cert && key && isKeyPair(cert, key)) return { cert, key };
    const message = "HTTP_TLS_CERT_PATH and HTTP_TLS_KEY_PATH must name a PEM certificate and its key";
    context.addIssue({ code: "custom", path: [cert ? "HTTP_TLS_KEY_PATH" : "HTTP_TLS_CERT_PATH"], message });
    return z.NEVER;
  });

const proxyAddress = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()]);
// Trusting everyone would let a guesser choose a new address for each guess.
const isProxy = (address: string) => proxyAddress.safeParse(address).success && !address.endsWith("/0");

export const accessSettings = z
  .object({
    TRUST_PROXY: z
      .string()
      .transform((list) => list.split(",").map((address) => address.trim()))
      .refine((list) => list.every(isProxy), "must be your proxies' addresses or ranges, such as 10.0.0.5,10.1.0.0/16")
      .optional(),
    METRICS_TOKEN: headerToken.optional(),
  })
  .transform((env) => ({ trustedProxies: env.TRUST_PROXY, metricsToken: env.METRICS_TOKEN }));

/** Null where the worker opens no port. */
export const workerHealthSettings = z
  .object({
    WORKER_HEALTH_HOST: z.string().default("127.0.0.1"),
    WORKER_HEALTH_PORT: wholeNumber(1, 65_535).optional(),
  })
  .transform(({ WORKER_HEALTH_HOST: host, WORKER_HEALTH_PORT: port }) => (port ? { host, port } : null));

/** Where the Temporal SDK serves its metrics, in the form that it takes. Null where it serves none. */
export const workerMetricsSettings = z
  .object({
    WORKER_METRICS_HOST: z.union([z.ipv4(), z.ipv6()], "must be an IP address, such as 0.0.0.0").default("127.0.0.1"),
    WORKER_METRICS_PORT: wholeNumber(1, 65_535).optional(),
  })
  .transform(({ WORKER_METRICS_HOST: host, WORKER_METRICS_PORT: port }) =>
    port ? `${host.includes(":") ? `[${host}]` : host}:${port}` : null,
  );
