import { randomBytes, randomUUID } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { parseDatabaseUrl } from "../../src/db/driver/url.ts";
import { startPostgres } from "../../src/dev/stack/servers/postgres.ts";
import type { Bench } from "./part.ts";

/** Runs one statement on a connection of its own. */
export async function queryOnce<Row extends pg.QueryResultRow>(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client(parseDatabaseUrl(url));
  await client.connect();
  return (await client.query<Row>(text, values).finally(() => client.end())).rows;
}

export async function startOwnPostgres(defer: Bench["defer"]): Promise<string> {
  const dataDir = await mkdtemp(join(tmpdir(), "holdfast-bench-"));
  defer(() => rm(dataDir, { recursive: true, force: true }));
  const postgres = await startPostgres({ dataDir, password: randomUUID(), fsync: true });
  defer(postgres.stop);
  return postgres.url;
}

export async function createDatabase(serverUrl: string, defer: Bench["defer"]): Promise<string> {
  const name = `holdfast_bench_${randomBytes(6).toString("hex")}`;
  await queryOnce(serverUrl, `CREATE DATABASE ${name} TEMPLATE template0`);
  defer(() => queryOnce(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`));
  const url = new URL(serverUrl);
  url.pathname = name;
  return url.href;
}

/** Throws unless a commit there waits for the disk. `identity` is equal for two databases of one running server. */
export async function inspectServer(url: string): Promise<{ description: string; identity: string }> {
  const [server] = await queryOnce<{ description: string; identity: string; durable: boolean }>(
    url,
    `SELECT format('Postgres %s, fsync on, synchronous_commit %s, shared_buffers %s', current_setting('server_version'),
        current_setting('synchronous_commit'), current_setting('shared_buffers')) AS description,
      extract(epoch FROM pg_postmaster_start_time())::text AS identity,
      current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable`,
  );
  if (!server?.durable) throw new Error("The benchmark needs a Postgres with fsync and synchronous_commit on");
  return server;
}
