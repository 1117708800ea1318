import { buildServer } from "../../src/http/server/server.ts";
import { issueToken } from "../../src/runtime/access/tokens.ts";
import type { World } from "./world.ts";

/** A world's HTTP interface with no socket in between, as the shared tokens and as two named admins. */
export async function operatorsOf(world: World) {
  const app = await buildServer({ ...world.services.core, env: world.env }, { apiToken: "api", adminToken: "admin" });
  function callerWith(prefix: string, credentials: object) {
    async function call(method: "GET" | "POST", path: string, payload?: object, headers = {}) {
      const reply = await app.inject({ method, url: prefix + path, payload, headers: { ...credentials, ...headers } });
      return { statusCode: reply.statusCode, ...reply.json() };
    }
    return {
      get: (path: string) => call("GET", path),
      post: (path: string, payload?: object, headers?: object) => call("POST", path, payload, headers),
      approve: ({ id }) => call("POST", `/approvals/${id}/approve`, { reason: "checked with the payee" }),
      reject: ({ id }) => call("POST", `/approvals/${id}/reject`, { reason: "not the payee's" }),
    };
  }
  const named = async (name: string) =>
    callerWith("/admin", { "x-admin-token": await issueToken(world.db, name, { kind: "operator", role: "admin" }) });
  const shared = callerWith("/admin", { "x-admin-token": "admin" });
  const pendingFor = async (id: string) =>
    (await shared.get("/approvals")).items.filter(({ subject }) => subject.id === id);
  return {
    api: callerWith("/api/v1", { authorization: "Bearer api" }),
    shared,
    ada: await named("ada"),
    grace: await named("grace"),
    pendingFor,
    /** Makes blocks until a payment of this deal or withdrawal is held, and gives its approval. */
    heldFor: (id: string) => world.mineUntil(async () => (await pendingFor(id))[0]),
    close: () => app.close(),
  };
}
export type Operators = Awaited<ReturnType<typeof operatorsOf>>;
