import type { FastifyInstance } from "fastify";
import type { Logger } from "../common/log.ts";
import { assertSchemaIsCurrent } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import { hasAdmin } from "../runtime/access/tokens.ts";
import { assertOwnsNamespace } from "../runtime/ownership/claim.ts";
import { connectTemporal, temporalSettings } from "../runtime/temporal/connection.ts";
import { consoleSettings } from "../settings/console.ts";
import type { Environment } from "../settings/environment.ts";
import {
  databaseSettings,
  httpSettings,
  logSettings,
  sharedAdminSettings,
  tokenSettings,
  tonSettings,
} from "../settings/groups.ts";
import { matchmakingSettings } from "../settings/matchmaking.ts";
import { playSettings } from "../settings/play.ts";
import { ifTon } from "../settings/rails.ts";
import { readSettings } from "../settings/read.ts";
import { accessSettings, httpTlsSettings } from "../settings/serving.ts";
import { assertNoBusinessIsStranded } from "../worker/open-business.ts";
import { retryAtStart } from "../worker/retry-at-start.ts";
import type { RouteList } from "./routes.ts";
import { buildServer } from "./server/server.ts";

const DRAIN_MILLISECONDS = 25_000;
const IDLE_CHECK_MILLISECONDS = 50;
const SHORT_TOKEN_CHARACTERS = 16;

/** Lets the requests in flight finish. Their connections are kept alive afterwards, and would hold up the end. */
export async function drain(app: FastifyInstance): Promise<void> {
  const idleCheck = setInterval(() => app.server.closeIdleConnections(), IDLE_CHECK_MILLISECONDS);
  const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MILLISECONDS);
  try {
    await app.close();
  } finally {
    clearInterval(idleCheck);
    clearTimeout(deadline);
  }
}

/** Has the groups that routes read for themselves too, so that every problem is listed at once. */
export function readServerSettings(env: Environment) {
  const hasDatabase = Boolean(env.DATABASE_URL_FILE) || databaseSettings.safeParse(env).success;
  return readSettings(env, {
    log: logSettings,
    database: databaseSettings,
    temporal: temporalSettings,
    http: httpSettings,
    tls: httpTlsSettings,
    tokens: tokenSettings,
    ...(!hasDatabase && { sharedAdmin: sharedAdminSettings }),
    access: accessSettings,
    ton: ifTon(env, tonSettings),
    matchmaking: matchmakingSettings,
    play: playSettings,
    console: consoleSettings,
  });
}

/** Checks the settings and the schema, connects to Postgres and Temporal, and listens. */
export async function startHttpServer(
  env: Environment,
  log: Logger,
  routes?: RouteList,
): Promise<{ url: string; stop(): Promise<void> }> {
  const settings = readServerSettings(env);
  if (Object.values(settings.tokens).some((token) => token && token.length < SHORT_TOKEN_CHARACTERS)) {
    log.warn(`API_TOKEN or ADMIN_TOKEN has fewer than ${SHORT_TOKEN_CHARACTERS} characters and could be guessed`);
  }
  await assertSchemaIsCurrent(settings.database);

  const closers: (() => Promise<void>)[] = [];
  async function stop(): Promise<void> {
    for (const close of closers.splice(0).reverse()) await close();
  }
  try {
    const db = await openDatabase(settings.database);
    closers.push(() => db.end());
    for (const warning of db.warnings) log.warn(warning);
    if (!settings.tokens.adminToken && !(await hasAdmin(db))) {
      const advice = "until there is an admin: holdfast operator add NAME --role admin";
      throw new Error(`Fix these settings:\n  ADMIN_TOKEN: is required (or ADMIN_TOKEN_FILE) ${advice}`);
    }
    await assertNoBusinessIsStranded(db, { ton: settings.ton !== null });
    const { client, close } = await connectTemporal(settings.temporal);
    closers.push(close);
    const deps = { db, temporal: client, taskQueue: settings.temporal.taskQueue, env, log };
    await retryAtStart(log, () => assertOwnsNamespace(deps));
    const app = await buildServer(deps, { ...settings.tokens, ...settings.access, tls: settings.tls }, routes);
    closers.push(() => drain(app));
    return { url: await app.listen(settings.http), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
