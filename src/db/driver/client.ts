import pg from "pg";
import { DatabaseSetupError, isDatabaseUnavailable } from "../unavailable.ts";
import { type DatabaseConnection, parseDatabaseUrl } from "./url.ts";

export type DatabaseTarget = {
  databaseUrl: string;
  /** By default the one on the search path that has Holdfast's tables, or else the first. */
  schema?: string | undefined;
  /** Says that the URL leads to a pooler in transaction mode. PgBouncer is noticed without it. */
  pooler?: "transaction" | undefined;
};

export type ClientConfig = pg.ClientConfig & DatabaseConnection & { connectionTimeoutMillis: number };

const CONNECT_TIMEOUT_MILLISECONDS = 5_000;
const KEEP_ALIVE_MILLISECONDS = 10_000;
const unknownAuthority = /SELF_SIGNED_CERT|^UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)/;
/** What Postgres says of a database that takes no connections just now, as during a restore. */
const NOT_ACCEPTING = "55000";

/** It names no server setting: a pooler refuses a connection that begins with one. */
export function clientConfig({ databaseUrl, pooler }: DatabaseTarget): ClientConfig {
  let connection: DatabaseConnection;
  try {
    connection = parseDatabaseUrl(databaseUrl);
  } catch (error) {
    throw new DatabaseSetupError(`The database URL is refused: ${(error as Error).message}`);
  }
  return {
    connectionTimeoutMillis: CONNECT_TIMEOUT_MILLISECONDS,
    ...connection,
    isPooled: connection.isPooled || pooler === "transaction",
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MILLISECONDS,
  };
}

/** pg binds the channel where the server offers to, and would otherwise give its password all the same. */
function insistOnChannelBinding(client: pg.Client): void {
  const { connection } = client;
  let isOffered = false;
  const check = (request: { mechanisms?: string[] }) => {
    isOffered ||= request.mechanisms?.includes("SCRAM-SHA-256-PLUS") ?? false;
    if (!isOffered) connection.stream.destroy(new Error("the server does not offer what channel_binding=require asks"));
  };
  for (const request of ["SASL", "MD5Password", "CleartextPassword", "Ok"]) {
    connection.prependListener(`authentication${request}`, check);
  }
}

export function createClient(config: ClientConfig): pg.Client {
  // A lost connection also rejects the query in flight, which is where it is reported.
  const client = new pg.Client(config).on("error", () => {});
  if (config.mustBindChannel) insistOnChannelBinding(client);
  return client;
}

function explain(cause: NodeJS.ErrnoException): Error {
  if (cause.syscall || !cause.message) return cause;
  const advice = unknownAuthority.test(cause.code ?? "")
    ? "If a private authority signed its certificate, give that authority's file as sslrootcert in DATABASE_URL."
    : "Check DATABASE_URL.";
  const message = `Cannot connect to Postgres: ${cause.message.trim()}. ${advice}`;
  if (cause.code === NOT_ACCEPTING) return Object.assign(new Error(message, { cause }), { code: "57P03" });
  return isDatabaseUnavailable(cause) ? new Error(message, { cause }) : new DatabaseSetupError(message, { cause });
}

/** Ends the connection if `work` outlasts the time, which fails the query in flight. */
export async function withinTime<T>(client: pg.Client, milliseconds: number, work: () => Promise<T>): Promise<T> {
  const timer = setTimeout(() => client.connection.stream.destroy(new Error("timeout expired")), milliseconds);
  return work().finally(() => clearTimeout(timer));
}

/** Connects and runs `prepare`, both within the connect timeout. A failure says whether it will last. */
export async function connectClient(client: pg.Client, config: ClientConfig, prepare?: () => Promise<unknown>) {
  try {
    await withinTime(client, config.connectionTimeoutMillis, () => client.connect().then(prepare));
  } catch (error) {
    // Not awaited: a connection that failed half way may never say that it has ended.
    client.end().catch(() => {});
    throw explain(error as Error);
  }
}

/** Runs `work` on a connection of its own. */
export async function withClient<T>(config: ClientConfig, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = createClient(config);
  await connectClient(client, config);
  try {
    return await work(client);
  } finally {
    await withinTime(client, config.connectionTimeoutMillis, () => client.end());
  }
}

/** The process that the server named when the connection began. A pooler makes one up. */
export function announcedProcess(client: pg.Client): number {
  return (client as pg.Client & { processID: number | null }).processID ?? 0;
}
