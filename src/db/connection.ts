import { readFileSync } from "node:fs";
import { type ConnectionOptions, createSecureContext } from "node:tls";

export type DatabaseConnection = { connectionString: string; ssl: ConnectionOptions | false };

const tlsParameters = ["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey"];
/** pg would let any other override the URL's own host or user, or the pool's timeouts. */
const sharedParameters = ["application_name", "options"];

const tlsModes = new Map<string, ConnectionOptions | false>([
  ["disable", false],
  ["no-verify", { rejectUnauthorized: false }],
  ["verify-ca", { checkServerIdentity: () => undefined }],
  ["verify-full", {}],
  // Stricter than libpq's, which would accept any certificate.
  ["require", {}],
]);

function readPem(parameters: URLSearchParams, name: string): string | undefined {
  const path = parameters.get(name);
  if (!path || (name === "sslrootcert" && path === "system")) return undefined;
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    throw new Error(`the file in ${name} cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
}

function readTls(parameters: URLSearchParams): DatabaseConnection["ssl"] {
  const isImplied = tlsParameters.some((name) => !["", "0", "false"].includes(parameters.get(name) ?? ""));
  const mode = parameters.get("sslmode") || process.env.PGSSLMODE || (isImplied ? "verify-full" : "disable");
  const options = tlsModes.get(mode);
  if (options === undefined) throw new Error(`sslmode must be one of ${[...tlsModes.keys()].join(", ")}`);
  if (options === false) return false;

  const [ca, cert, key] = ["sslrootcert", "sslcert", "sslkey"].map((name) => readPem(parameters, name));
  if (mode === "verify-ca" && !ca) throw new Error("sslmode=verify-ca needs sslrootcert");
  if (!cert !== !key) throw new Error("sslcert and sslkey go together");
  try {
    createSecureContext({ cert, key });
  } catch {
    throw new Error("sslcert and sslkey must be a PEM certificate and its key, with no passphrase");
  }
  return { ...options, ca, cert, key };
}

/** pg's own reading of the TLS parameters would override this one, so it is given the URL without them. */
export function parseDatabaseUrl(databaseUrl: string): DatabaseConnection {
  const url = URL.parse(databaseUrl);
  if (!url || !/^postgres(ql)?:\/\//.test(databaseUrl)) throw new Error("must be a postgresql:// URL");
  const known = [...tlsParameters, ...sharedParameters, ...(url.host ? [] : ["host"])];
  if ([...url.searchParams.keys()].some((name) => !known.includes(name))) {
    throw new Error(`takes no parameters but ${known.join(", ")}`);
  }
  const ssl = readTls(url.searchParams);
  for (const name of tlsParameters) url.searchParams.delete(name);
  return { connectionString: url.href, ssl };
}
