import { createLogger } from "../../src/common/log.ts";
import type { Database } from "../../src/db/pool.ts";
import { buildServer } from "../../src/http/server/server.ts";

/** Reads these paths from a server that has only the database. */
export async function readAll(db: Database, paths: string[]) {
  const deps = {
    db,
    temporal: null,
    taskQueue: "holdfast",
    env: { TON_NETWORK: "testnet" },
    log: createLogger("silent"),
  };
  const app = await buildServer(deps, { apiToken: "api", adminToken: "admin" });
  const replies = {};
  try {
    for (const url of paths) {
      const headers = url.startsWith("/admin") ? { "x-admin-token": "admin" } : { authorization: "Bearer api" };
      const reply = await app.inject({ url, headers });
      if (reply.statusCode !== 200) throw new Error(`${url} answered ${reply.body}`);
      replies[url] = reply.json();
    }
    return replies;
  } finally {
    await app.close();
  }
}
