import { randomUUID } from "node:crypto";
import type { FastifyInstance } from "fastify";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { adminLedgerRoutes, ledgerRoutes } from "../../src/http/api/ledger/routes.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { entriesIn, serviceHoldId } from "../../src/ledger/operations.ts";
import { txRefOf } from "../../src/ledger/rules/keys.ts";
import { postForService } from "../../src/ledger/service.ts";
import { allPages, move, useBooks } from "./fixture.ts";

const books = useBooks();
const BIG = "9007199254740993";
const dealId = randomUUID();
const escrow = `ESCROW:${dealId}`;
let app: FastifyInstance;

beforeAll(async () => {
  const routes = { open: [], api: [ledgerRoutes], admin: [adminLedgerRoutes] };
  app = await buildServer(
    { db: books.db, log: createLogger("silent") },
    { apiToken: "api", adminToken: "admin" },
    routes,
  );
  const { debit, credit } = entriesIn("TON");
  const entries = [...debit("EXTERNAL_TON", 100n), ...credit(escrow, 70n), ...credit("PLATFORM_TREASURY", 30n)];
  await books.db.transaction((tx) =>
    postForService(tx, [
      { kind: "transfer", key: "deposit", type: "DEPOSIT", entries, reference: { type: "deal", id: dealId } },
      { kind: "hold", key: "payout", account: escrow, asset: "TON", amount: 10n },
    ]),
  );
});
afterAll(() => app.close());

async function api(method, path, payload?, key = randomUUID()) {
  const headers = { authorization: "Bearer api", ...(key && { "idempotency-key": key }) };
  const reply = await app.inject({ method, url: `/api/v1/ledger${path}`, headers, payload });
  expect(reply.statusCode, reply.body).toBeLessThan(500);
  return reply.json();
}

async function admin(path, query = {}) {
  const given = Object.fromEntries(Object.entries(query).filter(([, value]) => value !== undefined));
  return (await app.inject({ url: `/admin${path}`, query: given, headers: { "x-admin-token": "admin" } })).json();
}

function payment(from, to, amount, extra = {}) {
  const { key: _, ...body } = move(from, to, amount, extra);
  return body;
}

test("a book, an account and its life", async () => {
  const book = { id: "shop", assets: ["USD"] };
  expect([
    await api("POST", "/books", book),
    await api("POST", "/books", book),
    await api("GET", "/books/shop"),
  ]).toEqual([book, book, book]);
  expect((await api("POST", "/books", { ...book, assets: ["EUR"] })).code).toBe("IDEMPOTENCY_CONFLICT");

  const userData = { u128: `${2n ** 128n - 1n}`, u64: "1", u32: 7 };
  const input = {
    id: "till/1 💸?",
    book: "shop",
    policy: "CappedOverdraft",
    floor: `-${BIG}`,
    flags: ["USER_3"],
    userData,
    metadata: { note: '<b>"hi"</b>' },
  };
  const path = `/accounts/${encodeURIComponent(input.id)}`;
  const created = await api("POST", "/accounts", input);
  expect(created).toMatchObject({ ...input, version: 1, number: expect.any(Number) });
  expect(await api("GET", path)).toEqual(created);
  expect(await api("PATCH", path, { floor: -1, metadata: null })).toMatchObject({
    floor: "-1",
    metadata: input.metadata,
  });
  for (const command of ["freeze", "unfreeze", "close"]) await api("POST", `${path}/${command}`);
  const { items } = await api("GET", `${path}/history`);
  expect(items.map(({ version, frozen, closed }) => `${version} ${frozen} ${closed}`)).toEqual([
    "1 false false",
    "2 false false",
    "3 true false",
    "4 false false",
    "5 false true",
  ]);
  expect((await admin(`${path}/history`)).items).toEqual(items);
  expect(
    (await api("GET", `/accounts?metadata=${encodeURIComponent(JSON.stringify(input.metadata))}`)).items,
  ).toMatchObject([{ id: input.id }]);
});

test("2^53 + 1 survives a transfer, its repeat, every read and its reversal", async () => {
  const [a, world] = [await books.account(), await books.account("ExternalAccount")];
  const body = payment(world, a, BIG, {
    description: null,
    metadata: { order: 7 },
    guards: [{ account: a, asset: "TON", balance: "0" }],
  });
  const posted = await api("POST", "/transfers", body, "big");
  expect(posted).toMatchObject(body);
  expect(await api("POST", "/transfers", body, "big")).toEqual(posted);
  expect(await api("GET", `/transfers/${posted.txRef.toUpperCase()}`)).toEqual(posted);
  expect((await api("GET", "/feed")).items.at(-1)).toEqual(posted);
  expect((await api("GET", '/transfers?metadata={"order":7}')).items).toEqual([posted]);
  expect(await api("GET", `/accounts/${a}/balance?asset=TON`)).toEqual({ ledger: BIG, available: BIG });
  expect((await api("GET", `/accounts/${a}/entries`)).items).toMatchObject([
    { credit: BIG, balanceAfter: BIG, txRef: posted.txRef },
  ]);
  expect(await books.db.oneFirst(sql.unsafe`SELECT sum(credit_nano) FROM ledger_entries WHERE account_id = ${a}`)).toBe(
    BigInt(BIG),
  );

  const reversal = await api("POST", `/transfers/${posted.txRef}/reverse`, undefined, "undo");
  expect(reversal).toMatchObject({
    type: "REVERSAL",
    reverses: posted.txRef,
    entries: [
      { account: world, credit: BIG },
      { account: a, debit: BIG },
    ],
  });
  expect(await api("POST", `/transfers/${posted.txRef}/reverse`, undefined, "undo")).toEqual(reversal);
  expect((await api("GET", `/transfers?reverses=${posted.txRef}`)).items).toEqual([reversal]);
});

test("a past balance counts the holds that were open then", async () => {
  const [account] = await books.funded(100n);
  const body = { account, asset: "TON", amount: 30, expiresAt: "2999-01-01T03:00:00+03:00" };
  const hold = await api("POST", "/holds", body, "reserve");
  expect(hold).toMatchObject({ amount: "30", status: "open", expiresAt: "2999-01-01T00:00:00.000Z" });
  expect([await api("GET", `/holds/${hold.id}`), ...(await api("GET", `/holds?account=${account}`)).items]).toEqual([
    hold,
    hold,
  ]);
  await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(hold.createdAt) + 1);
  const released = await api("POST", `/holds/${hold.id}/release`);
  expect(await api("POST", "/holds", body, "reserve")).toEqual(hold);
  const at = (time) => api("GET", `/accounts/${account}/balance?asset=TON&at=${time}`);
  expect([await at("2001-01-01T00:00:00Z"), await at(hold.createdAt), await at(released.endedAt)]).toEqual([
    { ledger: "0", available: "0" },
    { ledger: "100", available: "70" },
    { ledger: "100", available: "100" },
  ]);
});

test("in a batch, an overflow or a malformed transfer is refused alone, unless it is atomic", async () => {
  const [a, world] = await books.funded(1n);
  const transfers = [
    move(world, a, "1"),
    move(world, a, `${2n ** 63n}`),
    move(world, a, `${2n ** 63n - 2n}`),
    null,
    move(world, a, 1.5),
    move(world, a, 1),
  ];
  const outcomes = async (atomic) =>
    (await api("POST", "/batch", { transfers, atomic })).results.map((result) => result.code ?? result.status);
  const refusals = ["AMOUNT_OVERFLOW", "AMOUNT_OVERFLOW", "INVALID_INPUT", "INVALID_INPUT"];
  expect(await outcomes(true)).toEqual(["skipped", ...refusals, "skipped"]);
  expect(await outcomes(null)).toEqual(["applied", ...refusals, "applied"]);
  expect((await books.ledger.balance(a, "TON")).ledger).toBe(3n);
  expect((await api("POST", "/batch", { transfers: Array(1001).fill({}) })).code).toBe("LIMIT_EXCEEDED");
});

test.each([
  ["POST", "/transfers", payment("a", "b", "1"), "", /idempotency-key.*: is required/],
  ["POST", "/transfers", { ...payment("a", "b", "1"), reverses: dealId }, "k", /reverses: unknown field/],
  ["POST", "/transfers", payment("a", "b", "1e3"), "k", /entries\[0\].debit: must be a whole number/],
  ["POST", "/transfers", payment("a", "b", "1", { metadata: [] }), "k", /metadata: must be a JSON object/],
  ["POST", "/batch", { transfer: [] }, "k", /transfers: is required/],
  [
    "POST",
    "/holds",
    { account: "a", asset: "TON", amount: 1, expiresAt: "2999-01-01T00:00:00" },
    "k",
    /expiresAt: .* offset/,
  ],
  ["GET", "/accounts/nobody/balance?asset=TON", undefined, "", /nobody does not exist/],
  ["GET", "/accounts/nobody/entries", undefined, "", /nobody does not exist/],
  ["GET", "/accounts/a%00", undefined, "", /NUL/],
  ["GET", "/accounts?cursor=AA", undefined, "", /cursor/],
  ["GET", "/accounts?metadata=%7B", undefined, "", /metadata/],
  ["GET", "/feed?cursor=x", undefined, "", /cursor/],
])("%s %s names what is wrong: %j", async (method, path, body, key, detail) => {
  expect((await api(method, path, body, key)).detail).toMatch(detail);
});

test("the service's books can be read, and nothing in them can be changed or taken first", async () => {
  const [mine] = await books.funded(50n);
  const before = await admin(`/accounts/${escrow}`);
  const reserved = [
    escrow,
    "ESCROW:match:1",
    "OWNER_PENDING:1",
    "UNAPPLIED:1",
    "COMMISSION:1",
    "PLAYER_WINNINGS:1",
    "PLAYER_FEE_EXEMPT:1",
    "PLATFORM",
    "EXTERNAL_TON",
  ];
  const attempts = [
    ...reserved.flatMap((id) => [
      ["POST", "/accounts", { id, policy: "UncappedOverdraft" }],
      ["PATCH", `/accounts/${id}`, { policy: "UncappedOverdraft" }],
      ...["freeze", "unfreeze", "close"].map((command) => ["POST", `/accounts/${id}/${command}`]),
      ["POST", "/transfers", payment(id, mine, 1)],
      ["POST", "/transfers", payment(mine, id, 1)],
      ["POST", "/holds", { account: id, asset: "TON", amount: 1 }],
    ]),
    ...["deals", "matchmaking"].flatMap((book) => [
      ["POST", "/books", { id: book, assets: ["TON"] }],
      ["POST", "/accounts", { id: "lodger", book, policy: "SystemAccount" }],
    ]),
    ["POST", `/transfers/${txRefOf("service", "deposit")}/reverse`],
    ["POST", `/holds/${serviceHoldId("payout")}/release`],
  ];
  for (const attempt of attempts) expect((await api(...attempt)).code, JSON.stringify(attempt)).toBe("BOOK_VIOLATION");
  const capture = move(mine, mine, 1);
  capture.entries[0].hold = serviceHoldId("payout");
  const { results } = await api("POST", "/batch", { transfers: [move(escrow, "EXTERNAL_TON", 1), capture] });
  expect(results.map((result) => result.code)).toEqual(["BOOK_VIOLATION", "INVALID_INPUT"]);

  expect(await admin(`/accounts/${escrow}`)).toEqual(before);
  expect(await api("GET", `/accounts/${escrow}/balance?asset=TON`)).toEqual({ ledger: "70", available: "60" });
});

test("operators list accounts by their filters, and neither token opens the other's routes", async () => {
  const ids = async (query) =>
    (await allPages((cursor) => admin("/accounts", { ...query, cursor, limit: 2 }))).map(({ id }) => id);
  for (const id of ["50%_a", "50%_b", "50xy"]) await books.ledger.createAccount({ id, policy: "NoOverdraft" });
  await books.ledger.freezeAccount("50%_b");
  expect(await ids({ prefix: "50%_" })).toEqual(["50%_a", "50%_b"]);
  expect(await ids({ frozen: true })).toEqual(["50%_b"]);
  expect(await ids({ book: "deals" })).toEqual([escrow, "EXTERNAL_TON", "NETWORK_FEES", "PLATFORM_TREASURY"]);
  expect((await admin("/accounts", { prefix: "ESCROW:" })).items).toMatchObject([
    { id: escrow, policy: "NoOverdraft", frozen: false, balances: [{ asset: "TON", ledger: "70", available: "60" }] },
  ]);
  expect((await admin(`/accounts/${escrow}/entries`)).items).toMatchObject([
    { credit: "70", reference: { type: "deal", id: dealId } },
  ]);

  const status = async (url, headers) => (await app.inject({ url, headers })).statusCode;
  expect(await status("/api/v1/ledger/accounts", { "x-admin-token": "admin", authorization: "Bearer admin" })).toBe(
    401,
  );
  expect(await status("/admin/accounts", { "x-admin-token": "api", authorization: "Bearer api" })).toBe(401);
});

test("account transactions page as the view has them, newest first, also within a transfer", async () => {
  const [a, world] = await books.funded(5n);
  const [b] = await books.funded(5n);
  for (const asset of ["USD", "TON", "EUR", "USD"]) {
    const credits = [a, b, a, a].map((account) => ({ account, asset, credit: 1n }));
    await books.ledger.transfer(move(world, a, 4n, { entries: [{ account: world, asset, debit: 4n }, ...credits] }));
  }
  const listed = async (query) =>
    (await allPages((cursor) => admin("/account_transactions", { ...query, cursor, limit: 2 }))).map(({ id }) => id);
  const inView = (condition) =>
    books.db.anyFirst(sql.unsafe`SELECT x.id::text FROM account_transactions x WHERE ${condition} ORDER BY x.id DESC`);
  expect(await listed({})).toEqual(await inView(sql.fragment`true`));
  for (const account of [a, b, world])
    expect(await listed({ account })).toEqual(
      await inView(sql.fragment`${account} IN (debit_account_id, credit_account_id)`),
    );
  expect(await listed({ reference: dealId.toUpperCase() })).toHaveLength(2);
  expect((await admin("/account_transactions", { reference: dealId, account: escrow })).items).toMatchObject([
    {
      debitAccountId: "EXTERNAL_TON",
      creditAccountId: escrow,
      amount: "70",
      referenceType: "deal",
      referenceId: dealId,
    },
  ]);
  const entries = (order) => allPages((cursor) => admin(`/accounts/${a}/entries`, { order, cursor, limit: 2 }));
  expect(await entries("oldest")).toHaveLength(13);
  expect(await entries("newest")).toEqual((await entries("oldest")).reverse());
});

test("OpenAPI describes amounts as strings, and the batch's transfers", async () => {
  const { paths, components } = (await app.inject({ url: "/openapi.json" })).json();
  const schemaOf = (part) =>
    components.schemas[part.content["application/json"].schema.$ref.split("/").at(-1)].properties;
  expect(schemaOf(paths["/api/v1/ledger/accounts/{id}/balance"].get.responses[200]).ledger.type).toBe("string");
  expect(schemaOf(paths["/api/v1/ledger/holds"].post.requestBody).amount.type).toEqual(["string", "integer"]);
  expect(components.schemas.KeyedTransferInput.required).toEqual(["key", "type", "entries"]);
});
