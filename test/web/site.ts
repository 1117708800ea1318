import { createLogger } from "../../src/common/log.ts";
import type { RouteList } from "../../src/http/routes.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { deliverWakeups } from "../../src/runtime/wakeups/relay.ts";
import { playSettings } from "../../src/settings/play.ts";
import { startLocalServer } from "../rails/ton/local-server.ts";
import { createWorld } from "../support/world.ts";

export const tokens = { apiToken: "api-secret", adminToken: "admin-secret" };

/** A world with its HTTP server listening, and with the simulator's callbacks getting through. */
export async function startSite(env = {}) {
  const servers = [];
  // The worker needs the address for callbacks before the server, which needs the world, has one.
  const relay = await startLocalServer(async ({ method, url, body }) => {
    const { statusCode } = await servers[0].inject({ method, url: url.pathname, body });
    await deliverWakeups(world.services.core);
    return { status: statusCode, body: "" };
  });
  const world = await createWorld({ env: { MOMO_CALLBACK_URL: relay.url, PLAY_LINK_SECRET: "s".repeat(32), ...env } });
  await world.momo.configure({ airtelCallbackUrl: `${relay.url}/airtel/callback` });

  /** Another server on the same world, with other settings. */
  async function serve(env = {}, routes?: RouteList): Promise<string> {
    const log = createLogger(process.env.LOG_LEVEL ?? "silent");
    const deps = {
      db: world.db,
      temporal: world.client,
      taskQueue: world.taskQueue,
      env: { ...world.env, ...env },
      log,
    };
    servers.push(await buildServer(deps, tokens, routes));
    return servers.at(-1).listen({ host: "127.0.0.1", port: 0 });
  }
  const url = await serve();

  async function api(path: string, body?: object, base = url) {
    const headers = { authorization: `Bearer ${tokens.apiToken}`, "idempotency-key": path };
    const method = body ? "POST" : "GET";
    return (await fetch(`${base}/api/v1${path}`, { method, headers, body: JSON.stringify(body) })).json();
  }

  return {
    world,
    url,
    serve,
    api,
    play: playSettings.parse(world.env),
    linkFor: async (phone: string): Promise<string> => (await api(`/player/${encodeURIComponent(phone)}/link`, {})).url,
    async close() {
      relay.close();
      for (const server of servers) server.server.closeAllConnections();
      await Promise.all(servers.map((server) => server.close()));
      await world.close();
    },
  };
}

export type Site = Awaited<ReturnType<typeof startSite>>;
