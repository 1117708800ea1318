import { buildServer } from "../../src/http/server/server.ts";
import type { World } from "./world.ts";

/** Calls a world's /admin routes with no socket in between. */
export async function adminOf(world: World) {
  const app = await buildServer({ ...world.services.core, env: world.env }, { apiToken: "api", adminToken: "admin" });
  async function call(method: "GET" | "POST", path: string, payload?: object, headers = {}) {
    const url = `/admin${path}`;
    const reply = await app.inject({ method, url, payload, headers: { "x-admin-token": "admin", ...headers } });
    return { statusCode: reply.statusCode, ...reply.json() };
  }
  return {
    get: (path: string) => call("GET", path),
    post: (path: string, payload?: object, headers?: object) => call("POST", path, payload, headers),
    close: () => app.close(),
  };
}
export type Admin = Awaited<ReturnType<typeof adminOf>>;

export const keyed = (key: string) => ({ "idempotency-key": key });
