import { once } from "node:events";
import { connect, createServer, type Server, type Socket } from "node:net";
import type { FastifyInstance } from "fastify";
import { pino } from "pino";
import { sql } from "slonik";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { openDatabase } from "../../src/db/pool.ts";
import { freePort } from "../../src/dev/stack/ports.ts";
import { healthRoutes } from "../../src/http/health.ts";
import type { HttpDependencies } from "../../src/http/server/dependencies.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { drain } from "../../src/http/start.ts";
import { openTemporal, type TemporalConnection } from "../../src/runtime/temporal/connection.ts";
import { createTestDatabase, type TestDatabase } from "../support/database.ts";

const tokens = { apiToken: "api-secret", adminToken: "admin-secret" };
const asApi = { authorization: "Bearer api-secret" };
const logLines: string[] = [];
const sockets = new Set<Socket>();
let isDatabaseUp = true;
let database: TestDatabase;
let proxy: Server;
let temporal: TemporalConnection;
let deps: HttpDependencies;
let app: FastifyInstance;

const sampleRoutes = async (scope, { deps }) => {
  scope.post("/echo", async (request) => ({ body: request.body }));
  const schema = {
    body: z.strictObject({ amount: z.int(), name: z.string() }),
    response: { 200: z.object({ amount: z.bigint() }) },
  };
  scope.post("/typed", { schema }, async (request) => ({ amount: BigInt(request.body.amount) }));
  scope.get("/player/:phone", async () => deps.db.one(sql.unsafe`SELECT 1 AS one`));
  scope.get("/broken/:phone", async (request) => deps.db.one(sql.unsafe`SELECT ${request.params.phone} FROM nowhere`));
  scope.get("/workflow", async () =>
    deps.temporal.withDeadline(Date.now() + 300, () => deps.temporal.workflow.getHandle("a").describe()),
  );
};

beforeAll(async () => {
  database = await createTestDatabase({ migrated: false });
  const url = new URL(database.url);
  const databasePort = Number(url.port);
  proxy = createServer((socket) => {
    if (!isDatabaseUp) return void socket.destroy();
    const upstream = connect(databasePort, "127.0.0.1");
    for (const end of [socket, upstream]) sockets.add(end.on("error", () => {}));
    socket.pipe(upstream).pipe(socket);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  url.port = proxy.address().port;
  temporal = openTemporal({ connectionOptions: { address: `127.0.0.1:${await freePort()}` }, namespace: "default" });
  deps = {
    db: await openDatabase({ databaseUrl: url.href }),
    temporal: temporal.client,
    taskQueue: "holdfast",
    env: {},
    log: pino({}, { write: (line) => logLines.push(line) }),
  };
  app = await buildServer(deps, tokens, { open: [healthRoutes], api: [sampleRoutes], admin: [sampleRoutes] });
});

afterAll(async () => {
  await app.close();
  await deps.db.end();
  await temporal.close();
  proxy.close();
  await database.close();
});

const get = (url, headers = asApi) => app.inject({ url, headers });
const post = (payload, url = "/api/v1/echo", type = "application/json") =>
  app.inject({ method: "POST", url, payload, headers: { ...asApi, "content-type": type } });

function expectProblem(response, status, code, detail = "") {
  expect(response.json()).toEqual({ title: expect.any(String), status, code, detail: expect.stringContaining(detail) });
  expect(response.statusCode).toBe(status);
  expect(response.headers["content-type"]).toContain("application/problem+json");
}

describe("tokens", () => {
  test.each([
    ["/api/v1", asApi, 200],
    ["/api/v1", { authorization: "bearer api-secret" }, 200],
    ["/admin", { "x-admin-token": "admin-secret" }, 200],
    ["/api/v1", {}, 401],
    ["/api/v1", { authorization: "Bearer api-secre" }, 401],
    ["/api/v1", { authorization: "Bearer admin-secret", "x-admin-token": "admin-secret" }, 401],
    ["/admin", {}, 401],
    ["/admin", { ...asApi, "x-admin-token": "api-secret" }, 401],
  ])("%s with %j is %i", async (prefix, headers, status) => {
    const response = await get(`${prefix}/player/1`, headers);
    if (status === 200) expect(response.json()).toEqual({ one: 1 });
    else expectProblem(response, 401, "UNAUTHENTICATED");
  });
});

describe("bodies", () => {
  const nested = (levels) => "[".repeat(levels) + "]".repeat(levels);
  const ofBytes = (size) => `"${"x".repeat(size - 2)}"`;

  test.each([
    ["a byte-order mark and CRLF", '\ufeff{\r\n"a": "<é😀>"\r\n}', { a: "<é😀>" }],
    ["UTF-16", Buffer.from('\ufeff{"a":"é"}', "utf16le"), { a: "é" }],
    ["nothing", "", {}],
    ["exact numbers", "[9007199254740991, 1.50, 1e3, 0.1, -0.0e5]", [9007199254740991, 1.5, 1000, 0.1, 0]],
    ["a long number in a string", '["x:9007199254740993"]', ["x:9007199254740993"]],
    ["16 levels", nested(16), JSON.parse(nested(16))],
    ["1 MiB", ofBytes(2 ** 20), "x".repeat(2 ** 20 - 2)],
  ])("takes %s", async (_, payload, body) => {
    expect((await post(payload)).json()).toEqual({ body });
  });

  test("takes no body at all, and JSON that curl calls a form", async () => {
    expect((await app.inject({ method: "POST", url: "/api/v1/echo", headers: asApi })).json()).toEqual({ body: {} });
    expect((await post("[1]", undefined, "application/x-www-form-urlencoded")).json()).toEqual({ body: [1] });
  });

  test.each([
    ["broken JSON", '{"a":', 400, "not valid JSON"],
    ["Latin-1", Buffer.from('"é"', "latin1"), 400, "not UTF-8"],
    ["an unsafe integer", '{"amount": 9007199254740993}', 400, "amount: 9007199254740993 would be rounded"],
    ["a vanishing fraction", '{"amount":1.0000000000000001}', 400, "would be rounded"],
    ["an overflow", "[1e999]", 400, "would be rounded"],
    ["an underflow", "1e-999", 400, "would be rounded"],
    ["__proto__", '{"a":{"__proto__":{}}}', 400, "__proto__"],
    ["17 levels", nested(17), 413, "16 levels"],
    ["400,000 levels", nested(400_000), 413, "16 levels"],
    ["a byte over 1 MiB", ofBytes(2 ** 20 + 1), 413, "1 MiB"],
  ])("refuses %s", async (_, payload, status, detail) => {
    expectProblem(await post(payload), status, status === 400 ? "INVALID_INPUT" : "LIMIT_EXCEEDED", detail);
  });

  test("a schema names each bad field, and a bigint goes out as a string", async () => {
    const refused = await post('{"amount":1,"colour":2}', "/api/v1/typed");
    expectProblem(refused, 400, "INVALID_INPUT", "name: is required; colour: unknown field");
    expect((await post('{"amount":5,"name":"a"}', "/api/v1/typed")).json()).toEqual({ amount: "5" });
  });
});

describe("failures", () => {
  test("an unknown route and a malformed URL are problems too", async () => {
    expectProblem(await get("/nowhere"), 404, "NOT_FOUND");
    expectProblem(await get("/api/v1/player/%zz"), 400, "INVALID_INPUT");
  });

  test("a bug shows the caller no SQL, and the log no value from a URL", async () => {
    const response = await get("/api/v1/broken/256772123456?phone=256772123456");
    await get("/nowhere/256772123456");
    await get("/api/v1/player/256772123456%zz");
    expectProblem(response, 500, "INTERNAL");
    expect(response.body).not.toMatch(/nowhere|SELECT/);
    const log = logLines.join("");
    expect(log).toContain('"route":"/api/v1/broken/:phone","status":500');
    expect(log).toContain("does not exist");
    expect(log).not.toMatch(/256772123456|-secret/);
  });

  test("an unreachable Temporal or Postgres is 503, until it is back", async () => {
    expectProblem(await get("/api/v1/workflow"), 503, "UNAVAILABLE");
    isDatabaseUp = false;
    for (const socket of sockets) socket.destroy();
    for (let attempt = 0; attempt < 3; attempt++) expectProblem(await get("/api/v1/player/1"), 503, "UNAVAILABLE");
    expectProblem(await get("/readyz"), 503, "UNAVAILABLE", "Postgres and Temporal cannot be reached");
    expect((await get("/healthz")).statusCode).toBe(200);
    isDatabaseUp = true;
    await expect.poll(async () => (await get("/api/v1/player/1")).statusCode).toBe(200);
  });
});

test("the OpenAPI file gives each route its own token, and /docs shows it", async () => {
  const { paths } = (await get("/openapi.json", {})).json();
  expect(paths["/api/v1/typed"].post.security).toEqual([{ apiToken: [] }]);
  expect(paths["/admin/typed"].post.security).toEqual([{ adminToken: [] }]);
  expect(paths["/healthz"].get.security).toBeUndefined();
  const docs = await get("/docs", {});
  expect(docs.body).toContain("Holdfast API");
  expect(docs.headers["content-security-policy"]).toContain("default-src 'self'");
});

test("a drain finishes the request in flight", async () => {
  const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()];
  const slow = async (scope) => {
    scope.get("/slow", () => {
      arrived.resolve();
      return released.promise;
    });
  };
  const server = await buildServer(deps, tokens, { open: [slow], api: [], admin: [] });
  const response = fetch(`${await server.listen({ host: "127.0.0.1", port: 0 })}/slow`);
  await arrived.promise;
  const drained = drain(server);
  await expect.poll(() => server.server.listening).toBe(false);
  released.resolve("done");
  expect(await (await response).text()).toBe("done");
  await drained;
});
