import { randomUUID } from "node:crypto";
import { get } from "node:https";
import { NativeConnection } from "@temporalio/worker";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { openListener } from "../../src/db/listener.ts";
import { assertSchemaIsCurrent } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { freePort } from "../../src/dev/stack/ports.ts";
import { startHttpServer } from "../../src/http/start.ts";
import { connectTemporal, temporalSettings } from "../../src/runtime/temporal/connection.ts";
import { installRuntime } from "../../src/worker/runtime.ts";
import { startWorker } from "../../src/worker/worker.ts";
import { type Listener, makeCertificates, postgresTlsProxy, temporalTlsProxy } from "./network.ts";
import { run, type Servers, startServers } from "./servers.ts";

const log = createLogger(process.env.LOG_LEVEL ?? "silent");
let servers: Servers;
let ours: ReturnType<typeof makeCertificates>, foreign: typeof ours;
let postgres: Record<string, Listener>, temporal: typeof postgres;

beforeAll(async () => {
  installRuntime(log);
  servers = await startServers();
  [ours, foreign] = [makeCertificates(servers.folder), makeCertificates(servers.folder, "foreign-")];
  const { cert, key } = ours.server;
  const mutual = { cert, key, ca: ours.authority.cert, requestCert: true };
  const port = Number(new URL(servers.database.url).port);
  postgres = { tls: await postgresTlsProxy(port, { cert, key }), mutual: await postgresTlsProxy(port, mutual) };
  const { address } = servers.temporal;
  temporal = { tls: await temporalTlsProxy(address, { cert, key }), mutual: await temporalTlsProxy(address, mutual) };
});

afterAll(async () => {
  await Promise.all([postgres, temporal].flatMap(Object.values).map((proxy) => proxy.close()));
  await servers.close();
});

const paths = (text: string) =>
  text
    .replace("$ours", ours.authority.certPath)
    .replace("$foreign", foreign.authority.certPath)
    .replace("$client", `sslcert=${ours.client.certPath}&sslkey=${ours.client.keyPath}`);

function databaseUrl(proxy: string, host: string, query: string): string {
  return Object.assign(new URL(servers.database.url), { host: `${host}:${postgres[proxy].port}`, search: paths(query) })
    .href;
}

const works = (attempt: Promise<unknown>) =>
  attempt.then(
    () => true,
    () => false,
  );

test.each([
  ["tls", "localhost", "sslmode=verify-full&sslrootcert=$ours", true],
  ["tls", "localhost", "sslmode=require&sslrootcert=$ours", true],
  ["tls", "localhost", "sslrootcert=$ours", true],
  ["tls", "127.0.0.1", "sslmode=verify-ca&sslrootcert=$ours", true],
  ["tls", "127.0.0.1", "sslmode=no-verify", true],
  ["mutual", "localhost", "sslmode=verify-full&sslrootcert=$ours&$client", true],
  ["mutual", "localhost", "sslmode=verify-full&sslrootcert=$ours", false],
  ["tls", "127.0.0.1", "sslmode=verify-full&sslrootcert=$ours", false],
  ["tls", "localhost", "sslmode=verify-ca&sslrootcert=$foreign", false],
  ["tls", "localhost", "sslmode=require", false],
  ["tls", "localhost", "", false],
])(
  "the pool, the migrator and the listener agree on Postgres (%s) at %s?%s: %s",
  async (proxy, host, query, expected) => {
    const url = databaseUrl(proxy, host, query);
    const listener = openListener(url, "tls");
    onTestFinished(listener.close);
    await listener.wait(1, new AbortController().signal);
    const listeners = sql.unsafe`SELECT FROM pg_stat_activity WHERE datname = current_database() AND query = 'LISTEN "tls"'`;
    await expect.poll(() => servers.database.db.exists(listeners)).toBe(expected);
    expect(await works(assertSchemaIsCurrent(url))).toBe(expected);
    expect(await works(openDatabase({ databaseUrl: url }).then((db) => db.end()))).toBe(expected);
  },
);

function temporalVariables(proxy: string, { authority = ours, client = undefined, apiKey = undefined } = {}) {
  return {
    TEMPORAL_CONFIG_FILE: servers.temporal.profileFile,
    TEMPORAL_ADDRESS: temporal[proxy].address,
    TEMPORAL_TLS_SERVER_NAME: "localhost",
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: authority.authority.certPath,
    TEMPORAL_TLS_CLIENT_CERT_PATH: client?.certPath,
    TEMPORAL_TLS_CLIENT_KEY_PATH: client?.keyPath,
    TEMPORAL_API_KEY: apiKey,
  };
}

test("both connections to Temporal take TLS, and refuse a foreign authority or go without a client's certificate", async () => {
  const cases = [
    temporalVariables("tls"),
    temporalVariables("tls", { authority: foreign }),
    temporalVariables("mutual"),
  ];
  const outcomes = cases
    .map(temporalSettings)
    .map((settings) =>
      Promise.all([
        works(connectTemporal(settings).then(({ close }) => close())),
        works(NativeConnection.connect(settings.connectionOptions).then((connection) => connection.close())),
      ]),
    );
  expect((await Promise.all(outcomes)).map(String)).toEqual(["true,true", "false,false", "false,false"]);
});

test("a request over HTTPS reaches a worker with TLS on every hop, mutual to Temporal and with an API key", async () => {
  const env = {
    ...temporalVariables("mutual", { client: ours.client, apiKey: "temporal-api-key" }),
    DATABASE_URL: databaseUrl("mutual", "localhost", "sslmode=verify-full&sslrootcert=$ours&$client"),
    HTTP_PORT: String(await freePort()),
    HTTP_TLS_CERT_PATH: ours.server.certPath,
    HTTP_TLS_KEY_PATH: ours.server.keyPath,
    API_TOKEN: randomUUID(),
    ADMIN_TOKEN: randomUUID(),
  };
  const [server, worker] = await Promise.all([startHttpServer(env, log), startWorker(env, log)]);
  onTestFinished(() => Promise.all([server.stop(), worker.stop()]));

  const options = {
    method: "POST",
    ca: ours.authority.cert,
    servername: "localhost",
    headers: { "x-admin-token": env.ADMIN_TOKEN },
  };
  const reply = await new Promise((resolve, reject) =>
    get(`${server.url}/admin/reconciliation`, options, resolve).on("error", reject),
  );
  expect(JSON.parse((await reply.toArray()).join(""))).toMatchObject({ ok: true });
  expect(await works(fetch(`${server.url.replace("https", "http")}/healthz`))).toBe(false);
  expect(await run("node", ["deploy/ready.js", "HTTP_PORT"], env)).toMatchObject({ code: 0 });

  const { calls } = temporal.mutual;
  expect(calls.map(({ method }) => method)).toEqual(
    expect.arrayContaining(["StartWorkflowExecution", "PollWorkflowTaskQueue"]),
  );
  expect(new Set(calls.map(({ authorization, client }) => `${client}, ${authorization}`))).toEqual(
    new Set(["client, Bearer temporal-api-key"]),
  );
});
