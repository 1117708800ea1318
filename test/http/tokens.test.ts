import { expect, onTestFinished, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { countWrongTokens, WRONG_TOKENS_PER_WINDOW } from "../../src/http/server/wrong-tokens.ts";

const tokens = { apiToken: "api", adminToken: "admin", metricsToken: "metrics" };
const as = (token: string) => ({ authorization: `Bearer ${token}`, "x-admin-token": token });
const ping = async (app) => app.get("/ping", async () => ({}));

// With no database and no Temporal, a request that got past its guard could only fail with 500.
async function serve(access = {}, routes = undefined) {
  const app = await buildServer(
    { env: { TON_NETWORK: "testnet" }, db: { configuration: {} }, log: createLogger("silent") },
    { ...tokens, ...access },
    routes,
  );
  onTestFinished(() => app.close());
  return app;
}

async function pinger(access = {}) {
  const app = await serve(access, { open: [], api: [ping], admin: [ping] });
  const send = (token: string, { url = "/api/v1/ping", remoteAddress = "10.0.0.1", ...headers } = {}) =>
    app.inject({ url, remoteAddress, headers: { ...as(token), ...headers } });
  const status = async (token, options?) => (await send(token, options)).statusCode;
  const guess = (options = (_: number) => ({})) =>
    Promise.all(Array.from({ length: WRONG_TOKENS_PER_WINDOW + 5 }, (_, n) => status(`guess-${n}`, options(n))));
  return { send, status, guess };
}
const lockedOut = [...Array(WRONG_TOKENS_PER_WINDOW).fill(401), ...Array(5).fill(429)];

test("every route in the OpenAPI file, but for the open ones, refuses no token and the other tokens", async () => {
  const open = [
    "GET /healthz",
    "GET /readyz",
    "PUT /momo/callback/{reference}",
    "POST /momo/callback/{reference}",
    "POST /airtel/callback",
  ];
  const app = await serve();
  const { paths } = (await app.inject("/openapi.json")).json();
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { security }]) => ({ method: method.toUpperCase(), path, security })),
  );
  const named = ({ method, path }) => `${method} ${path}`;
  expect(
    operations
      .filter(({ security }) => !security)
      .map(named)
      .sort(),
  ).toEqual(open.sort());
  expect(operations.length).toBeGreaterThan(70);

  for (const { method, path, security } of operations.filter((operation) => !open.includes(named(operation)))) {
    const own = path.split("/")[1];
    expect(security, path).toEqual([{ [`${own}Token`]: [] }]);
    for (const headers of [
      {},
      ...Object.values(tokens)
        .filter((token) => token !== own)
        .map(as),
    ]) {
      const reply = await app.inject({ method, url: path.replace(/\{\w+\}/g, "x"), headers });
      expect([reply.statusCode, reply.json().code], `${method} ${path}`).toEqual([401, "UNAUTHENTICATED"]);
    }
  }
});

test("a guesser is locked out, and then gets one answer for right and wrong", async () => {
  const { send, status, guess } = await pinger();
  expect((await guess()).sort()).toEqual(lockedOut);
  for (const token of ["api", "admin", "wrong"]) {
    const reply = await send(token);
    expect([reply.statusCode, reply.json().status, reply.json().code]).toEqual([429, 429, "LIMIT_EXCEEDED"]);
    expect(Number(reply.headers["retry-after"])).toBeGreaterThan(0);
  }
  expect(await status("api", { remoteAddress: "10.0.0.2" })).toBe(200);
  expect(await status("admin", { url: "/admin/ping" })).toBe(200);
});

test("the right token neither counts nor clears the count", async () => {
  const { status } = await pinger();
  for (let tries = 0; tries < WRONG_TOKENS_PER_WINDOW; tries++) {
    for (let calls = 0; calls < 5; calls++) expect(await status("api")).toBe(200);
    expect(await status("wrong")).toBe(401);
  }
  expect(await status("wrong")).toBe(429);
});

test("X-Forwarded-For counts only from a trusted proxy, and only what that proxy added", async () => {
  const direct = await pinger();
  expect((await direct.guess((n) => ({ "x-forwarded-for": `192.0.2.${n}` }))).sort()).toEqual(lockedOut);
  const proxied = await pinger({ trustedProxies: ["10.0.0.0/24"] });
  expect((await proxied.guess((n) => ({ "x-forwarded-for": `192.0.2.${n}, 198.51.100.1` }))).sort()).toEqual(lockedOut);
  expect(await proxied.status("api", { "x-forwarded-for": "198.51.100.2" })).toBe(200);
});

test("a lock-out covers an IPv6 host's /64 and no other IPv4 address, and ends with its minute", () => {
  let now = 0;
  const counter = countWrongTokens(() => now);
  for (let n = 0; n < WRONG_TOKENS_PER_WINDOW; n++) {
    for (const address of [`2001:db8::${n}:1`, "::ffff:10.0.0.1"]) counter.add(address);
  }
  const addresses = ["2001:DB8:0:0:1:2:3:4", "2001:db8:0:1::1", "10.0.0.1", "::ffff:10.0.0.2"];
  now = 15_000;
  expect(addresses.map(counter.waitSeconds)).toEqual([45, 0, 45, 0]);
  now = 60_000;
  counter.add("10.0.0.1");
  expect(addresses.map(counter.waitSeconds)).toEqual([0, 0, 0, 0]);
});
