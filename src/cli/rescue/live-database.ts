import { once } from "node:events";
import { connect } from "node:net";
import { openDatabase } from "../../db/pool.ts";
import { readPaymentsState } from "../../runtime/controls/pauses.ts";
import type { Environment } from "../../settings/environment.ts";
import { databaseSettings } from "../../settings/groups.ts";
import { readSettings } from "../../settings/read.ts";

const CONNECT_TIMEOUT_MILLISECONDS = 10_000;

async function answers(databaseUrl: string): Promise<boolean> {
  // As pg finds the server. A look at the wrong place would take a live database for a lost one.
  const url = new URL(databaseUrl);
  const named = decodeURIComponent(url.hostname).replace(/^\[|\]$/g, "");
  const host = named || url.searchParams.get("host") || process.env.PGHOST || "localhost";
  const port = Number(url.port || process.env.PGPORT || 5432);
  const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  return once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MILLISECONDS) })
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** A server that is there but will not say, as with a wrong password, may still have workers that pay. */
export async function assertNoLiveDatabase(env: Environment): Promise<void> {
  if (!env.DATABASE_URL && !env.DATABASE_URL_FILE) return;
  const { database } = readSettings(env, { database: databaseSettings });
  if (!(await answers(database.databaseUrl))) return console.error("The configured database does not answer.");
  const { paused } = await openDatabase({ ...database, poolSize: 2 })
    .then((db) => readPaymentsState(db).finally(() => db.end()))
    .catch((error: Error) => {
      const advice = "If the database is really lost, unset DATABASE_URL.";
      throw new Error(`Postgres answers, but not whether payments are paused (${error.message}). ${advice}`);
    });
  if (paused) return;
  throw new Error(
    "The database answers, and payments are not paused, so Holdfast would go on paying from these wallets. " +
      "Pause them first, with POST /admin/payments/pause.",
  );
}
