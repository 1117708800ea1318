import { sql } from "slonik";
import { z } from "zod";
import { parseDatabaseUrl } from "../../db/driver/url.ts";
import type { Database } from "../../db/pool.ts";
import { listHolders } from "../../runtime/access/tokens.ts";
import { temporalSettings } from "../../runtime/temporal/connection.ts";
import type { Environment } from "../../settings/environment.ts";
import { databaseSettings } from "../../settings/groups.ts";
import { limitSettings } from "../../settings/limits.ts";
import { readSettings } from "../../settings/read.ts";
import { failed, type Outcome, ok } from "./result.ts";

/** What real money needs, and test money does not. */

/** Without the threshold one payment can take a day's limit, and without the limit small payments can take all. */
export function checkApprovals(env: Environment, assets: string[]): Outcome {
  const { limits } = readSettings(env, { limits: limitSettings });
  const missing = assets.flatMap((asset) => [
    ...(limits.get(asset)?.approvalAbove === undefined ? [`APPROVAL_ABOVE_${asset}`] : []),
    ...(limits.get(asset)?.dailyLimit === undefined ? [`DAILY_LIMIT_${asset}`] : []),
  ]);
  return missing.length === 0
    ? ok("Large payments, and those beyond the daily limit, wait for an approval.")
    : failed("A leaked token could send money away with no approval.", `Set ${missing.join(", ")} on the workers.`);
}

export async function checkOperators(db: Database): Promise<Outcome> {
  const approvers = (await listHolders(db, "operator")).filter(
    ({ rights, revokedAt }) => !revokedAt && rights.kind === "operator" && rights.role !== "viewer",
  );
  if (approvers.length >= 2) return ok(`${approvers.length} named operators can approve payments.`);
  return failed(
    `It takes two named operators for one to approve what the other orders, and there ${approvers.length === 1 ? "is one" : "are none"}.`,
    'Add them with "holdfast operator add NAME --role admin".',
  );
}

/** Loopback, a socket, or a name without a dot, such as a service on Compose's own network. */
const isNearby = (host: string) => /^(127(\.\d+){3}|\[::1\]|[^.:]*)$/.test(host);

export function checkTls(env: Environment, servesHttp: boolean): Outcome {
  const { database, temporal } = readSettings(env, { database: databaseSettings, temporal: temporalSettings });
  const { ssl, connectionString } = parseDatabaseUrl(database.databaseUrl);
  const { address, tls, apiKey } = temporal.connectionOptions;
  const advice = [
    !ssl && !isNearby(new URL(connectionString).hostname) && "Add sslmode=verify-full to DATABASE_URL.",
    !(tls ?? apiKey) && !isNearby(address.replace(/:\d+$/, "")) && "Set TEMPORAL_TLS=true.",
    servesHttp &&
      !env.HTTP_TLS_CERT_PATH &&
      !env.TRUST_PROXY &&
      "Set HTTP_TLS_CERT_PATH and HTTP_TLS_KEY_PATH, or name the proxy that ends TLS in TRUST_PROXY.",
  ].filter(Boolean);
  return advice.length === 0
    ? ok("Every connection that leaves the machine or its private network has TLS.")
    : failed("Tokens or commands would travel without TLS.", advice.join(" "));
}

/** By its databases' usual names, and by its tables in our own. */
export async function checkTemporalIsApart(db: Database): Promise<Outcome> {
  const found = await db.anyFirst(sql.type(z.object({ what: z.string() }))`
    SELECT 'database ' || datname AS what FROM pg_database WHERE datname ~* 'temporal' AND datname !~ '_moved$'
      AND datname <> current_database()
    UNION ALL SELECT 'table ' || relname FROM pg_class WHERE relname = 'history_node' AND relkind = 'r'`);
  if (found.length === 0) return ok("Holdfast's Postgres cluster shows no database of Temporal's.");
  return failed(
    `Temporal seems to share Holdfast's Postgres cluster (${found.join(", ")}), so one restore would roll both back.`,
    "Move Temporal to a Postgres of its own: it is the witness of what a restored backup has forgotten.",
  );
}
