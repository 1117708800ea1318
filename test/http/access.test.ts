import { afterAll, beforeAll, expect, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { WRONG_TOKENS_PER_WINDOW } from "../../src/http/server/wrong-tokens.ts";
import { startHttpServer } from "../../src/http/start.ts";
import { issueToken, revokeToken } from "../../src/runtime/access/tokens.ts";
import { addEvents } from "../../src/runtime/outbox/store.ts";
import { createTestDatabase, type TestDatabase } from "../support/database.ts";
import { runHoldfast } from "../support/stack.ts";

const log = createLogger("silent");
let database: TestDatabase;
let app: Awaited<ReturnType<typeof buildServer>>;
let operations: { method: string; path: string }[];

// With no Temporal and no valid input, a request that passes its guard changes nothing that matters.
const serve = (tokens, routes?) =>
  buildServer({ env: { TON_NETWORK: "testnet" }, db: database.db, log }, tokens, routes);
const headersOf = (token: string) => ({ authorization: `Bearer ${token}`, "x-admin-token": token });
const send = (token: string, url: string, method = "GET", server = app) =>
  server.inject({ method, url, headers: headersOf(token) });
const status = async (...request: Parameters<typeof send>) => (await send(...request)).statusCode;
const key = (name: string, scopes, readOnly = false) =>
  issueToken(database.db, name, { kind: "apiKey", scopes, readOnly });

beforeAll(async () => {
  database = await createTestDatabase();
  app = await serve({ apiToken: "api", adminToken: "admin" });
  const { paths } = (await app.inject("/openapi.json")).json();
  operations = Object.entries(paths)
    .filter(([path]) => /^\/(admin|api)\//.test(path))
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => ({ method: method.toUpperCase(), path })));
});

afterAll(async () => {
  await app.close();
  await database.close();
});

async function walk(token: string, door: string, mayPass: (method: string, path: string) => boolean) {
  for (const { method, path } of operations) {
    const code = await status(token, path.replace(/\{\w+\}/g, "x"), method);
    const expected = !path.startsWith(door) ? 401 : mayPass(method, path.slice(door.length)) ? "passed" : 403;
    expect([401, 403, 429].includes(code) ? code : "passed", `${method} ${path}`).toBe(expected);
  }
}

test("serve needs ADMIN_TOKEN until there is an admin", async () => {
  const env = { DATABASE_URL: database.url, API_TOKEN: "api" };
  await expect(startHttpServer(env, log)).rejects.toThrow(/ADMIN_TOKEN: is required .* until there is an admin/);
  const token = await issueToken(database.db, "first", { kind: "operator", role: "admin" });
  const unshared = await serve({ apiToken: "api" });
  const codes = [token, "admin", "undefined"].map((each) => status(each, "/admin/payments", "GET", unshared));
  expect(await Promise.all(codes)).toEqual([200, 401, 401]);
  await unshared.close();
});

const rulings = ["queue/{id}/credit", "sessions/{id}/result", "momo_payments/{id}/resolve", "sweep"];
const operatorsWrites = [
  ...rulings.flatMap((path) => [path, `console/preview/${path}`]),
  ...["approvals/{id}/approve", "approvals/{id}/reject", "payments/pause", "accounts/{id}/freeze", "reconciliation"],
];
const isLooking = (method: string, path: string) => method === "GET" || path === "console/search";

test.each([
  ["viewer", isLooking],
  [
    "operator",
    (method, path) => isLooking(method, path) || operatorsWrites.includes(path) || /deals\/\{id\}\/[^/]+$/.test(path),
  ],
  ["admin", () => true],
])("every route, as %s", async (role, mayPass) => {
  expect(operations.length).toBeGreaterThan(70);
  await walk(await issueToken(database.db, role, { kind: "operator", role }), "/admin/", mayPass);
});

const paths = {
  deals: /^(deals|events)/,
  matchmaking: /^(player|queue|sessions|withdrawals|events)/,
  ledger: /^ledger/,
};

test.each(
  ["deals", "matchmaking", "ledger", "deals,ledger", "deals,matchmaking,ledger"].flatMap((list) => [
    [list, false],
    [list, true],
  ]),
)("every route, with the scopes %s and read-only %s", async (list, readOnly) => {
  const scopes = list.split(",");
  const isInScope = (path: string) => scopes.length === 3 || scopes.some((scope) => paths[scope].test(path));
  const token = await key(`${list}-${readOnly}`, scopes, readOnly);
  await walk(token, "/api/v1/", (method, path) => isInScope(path) && (method === "GET" || !readOnly));
});

test("the shared tokens open every route of their own", async () => {
  await walk("api", "/api/v1/", () => true);
  await walk("admin", "/admin/", () => true);
});

test("a route that no rule names needs an admin, or every scope", async () => {
  const novel = async (scope) => scope.route({ method: ["GET", "POST"], url: "/novel", handler: async () => ({}) });
  const server = await serve({ apiToken: "api" }, { open: [], api: [novel], admin: [novel] });
  const operator = await issueToken(database.db, "novice", { kind: "operator", role: "operator" });
  expect(await status(operator, "/admin/novel", "GET", server)).toBe(200);
  expect(await status(operator, "/admin/novel", "POST", server)).toBe(403);
  expect(await status(await key("two", ["deals", "ledger"]), "/api/v1/novel", "GET", server)).toBe(403);
  expect(await status("api", "/api/v1/novel", "POST", server)).toBe(200);
  await server.close();
});

test("a key sees the events of its own scopes", async () => {
  const types = ["deal.funded", "stake.matched", "alert.reconciliation"];
  const events = types.map((type) => ({ key: type, type, data: {}, occurredAt: new Date() }));
  await database.db.transaction((tx) => addEvents(tx, events));
  const seen = async (token: string) => (await send(token, "/api/v1/events")).json().items.map(({ type }) => type);
  expect(await seen(await key("shop", ["deals"]))).toEqual(["deal.funded"]);
  expect(await seen(await key("game", ["matchmaking"]))).toEqual(["stake.matched"]);
  expect(await seen("api")).toEqual(types);
});

test("a backend that keeps sending its revoked key does not lock its new one out", async () => {
  const [old, fresh] = [await key("old", ["ledger"]), await key("fresh", ["ledger"])];
  await revokeToken(database.db, "apiKey", "old");
  for (let tries = 0; tries <= WRONG_TOKENS_PER_WINDOW; tries++)
    expect(await status(old, "/api/v1/ledger/feed")).toBe(401);
  expect(await status(fresh, "/api/v1/ledger/feed")).toBe(200);
});

test("the commands add, list and revoke, and the audit log tells a proven name from a claimed one", async () => {
  async function holdfast(...args: string[]) {
    const run = runHoldfast(args, { env: { DATABASE_URL: database.url } });
    return { code: await run.exited, output: run.output() };
  }
  const [token] = (await holdfast("operator", "add", "ada", "--role", "operator")).output.match(/^hfo_\w+$/m);
  expect(await holdfast("operator", "add", "ADA", "--role", "admin")).toEqual({
    code: 1,
    output: expect.stringContaining("already an operator named ADA"),
  });
  expect((await holdfast("api-key", "add", "shop", "--scopes", "deals,admin")).output).toContain('"admin" is no scope');

  for (const each of [token, "admin"]) {
    const headers = { ...headersOf(each), "x-operator": "grace" };
    await app.inject({ method: "POST", url: "/admin/payments/pause", headers, payload: { reason: "a drill" } });
  }
  expect((await send(token, "/admin/audit_log?action=payments.paused")).json().items).toMatchObject([
    { actor: { id: "grace" }, proven: false },
    { actor: { id: "ada" }, proven: true },
  ]);

  expect((await holdfast("operator", "revoke", "ada")).output).toBe("Revoked ada.\n");
  await expect.poll(() => status(token, "/admin/payments"), { timeout: 5000 }).toBe(401);
  const { output } = await holdfast("operator", "list");
  expect(output).toMatch(/^ada +operator +added \S+ {2}revoked /m);
  expect(output).not.toContain("hfo_");
});
