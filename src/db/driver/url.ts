import { readFileSync } from "node:fs";
import { type ConnectionOptions, createSecureContext } from "node:tls";

export type DatabaseConnection = {
  connectionString: string;
  ssl: ConnectionOptions | false;
  enableChannelBinding: boolean;
  mustBindChannel: boolean;
  /** The URL says that it leads to a pooler in transaction mode. */
  isPooled: boolean;
  connectionTimeoutMillis?: number;
};

const tlsParameters = ["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey"];
/** pg would let any other override the URL's own host or user, or the pool's timeouts. */
const sharedParameters = ["application_name", "options"];

const oneOf = (...values: string[]) => ({ pattern: new RegExp(`^(${values.join("|")})$`), words: values.join(" or ") });
const wholeNumber = { pattern: /^\d{1,6}$/, words: "a whole number" };
/** What hosts put in the URLs that they hand out. Those after the first three ask for nothing that is not so already. */
const otherParameters = new Map([
  ["channel_binding", oneOf("require", "prefer", "disable")],
  ["connect_timeout", wholeNumber],
  ["pgbouncer", oneOf("true", "false")],
  ["gssencmode", oneOf("disable", "prefer")],
  ["target_session_attrs", oneOf("any", "read-write", "primary")],
  ["client_encoding", { pattern: /^utf-?8$/i, words: "UTF8" }],
  ["supa", { pattern: /^/, words: "text" }],
  ...["", "_idle", "_interval", "_count"].map((ending) => [`keepalives${ending}`, wholeNumber] as const),
]);
const insteadOf = new Map([
  ...["schema", "search_path", "currentSchema"].map(
    (name) => [name, "Set DATABASE_SCHEMA, or schema in openLedger"] as const,
  ),
  ["connection_limit", "Set DATABASE_POOL_SIZE, or poolSize in openLedger"],
]);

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

/** A raw `#`, `/` or `?` ends the part before the `@`, so the URL is either invalid or names the user as its host. */
function parseUrl(databaseUrl: string): URL {
  if (!/^postgres(ql)?:\/\//.test(databaseUrl)) throw new Error("must be a postgresql:// URL");
  const url = URL.parse(databaseUrl);
  const cutAt = /^[^/]+\/\/[^:/?#]*:[^/?#]*([/?#]).*@/.exec(databaseUrl)?.[1];
  if (cutAt && (!url || [url.pathname, url.hash, ...url.searchParams.keys()].some((part) => part.includes("@")))) {
    throw new Error(`has a raw ${cutAt} in its password. Write it as ${encodeURIComponent(cutAt)}`);
  }
  if (!url) throw new Error("must be a postgresql:// URL with one host");
  return url;
}

function assertParametersAreKnown({ host, searchParams }: URL): void {
  const free = [...tlsParameters, ...sharedParameters, ...(host ? [] : ["host"])];
  for (const [name, value] of searchParams) {
    if (free.includes(name)) continue;
    const rule = otherParameters.get(name);
    if (!rule) throw new Error(`does not take the parameter "${name}". ${insteadOf.get(name) ?? "Remove it"}`);
    if (!rule.pattern.test(value)) throw new Error(`${name} must be ${rule.words}`);
  }
}

/** pg's own reading of the parameters would override this one, so it is given the URL without them. */
export function parseDatabaseUrl(databaseUrl: string): DatabaseConnection {
  const url = parseUrl(databaseUrl);
  assertParametersAreKnown(url);
  const parameters = url.searchParams;
  const ssl = readTls(parameters);
  const binding = parameters.get("channel_binding") ?? "disable";
  if (binding === "require" && !ssl) throw new Error("channel_binding=require needs TLS: add sslmode=require");
  const timeoutSeconds = Number(parameters.get("connect_timeout"));
  const isPooled = parameters.get("pgbouncer") === "true";
  for (const name of [...tlsParameters, ...otherParameters.keys()]) parameters.delete(name);
  return {
    connectionString: url.href,
    ssl,
    enableChannelBinding: binding !== "disable",
    // A verified certificate already proves what the binding would: that nobody stands in between.
    mustBindChannel: binding === "require" && ssl !== false && ssl.rejectUnauthorized === false,
    isPooled,
    // To libpq 0 means for ever, and no call here waits for ever.
    ...(timeoutSeconds > 0 && { connectionTimeoutMillis: timeoutSeconds * 1000 }),
  };
}
