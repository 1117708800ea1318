import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { buildServer } from "../../src/http/server/server.ts";
import { friendlyAddress } from "../../src/rails/ton/rules/address.ts";
import { createWorld, type World } from "../support/world.ts";

let world: World;
let app: Awaited<ReturnType<typeof buildServer>>;

function request(url: string, payload?: object | string, key: string = randomUUID()) {
  const headers = { authorization: "Bearer api", "idempotency-key": key };
  return app.inject({ method: payload ? "POST" : "GET", url: `/api/v1${url}`, headers, payload });
}

const account = (fields) => request("/ledger/accounts", { id: randomUUID(), policy: "UncappedOverdraft", ...fields });
const pair = (amount = "1", asset = "USD") => [
  { account: "a", asset, debit: amount },
  { account: "b", asset, credit: amount },
];
const transfer = (fields, key?) => request("/ledger/transfers", { type: "TEST", entries: pair(), ...fields }, key);
const dealInput = (fields) => ({ dealId: randomUUID(), advertiserId: 1, ownerId: 2, amountNano: 1e9, ...fields });
const deal = (fields) => request("/deals", dealInput(fields));

function entries(count: number) {
  const credits = Array.from({ length: count - 1 }, () => ({ account: "b", asset: "USD", credit: 1 }));
  return transfer({ entries: [{ account: "a", asset: "USD", debit: count - 1 }, ...credits] });
}

function batch(count: number) {
  const transfers = Array.from({ length: count }, () => ({ key: randomUUID(), type: "TEST", entries: pair() }));
  return request("/ledger/batch", { transfers });
}

/** The body and its metadata are the first two levels. */
const nested = (levels: number) => (levels === 2 ? {} : { deeper: nested(levels - 1) });

beforeAll(async () => {
  world = await createWorld();
  app = await buildServer({ ...world.services.core, env: world.env }, { apiToken: "api", adminToken: "admin" });
  for (const id of ["a", "b"]) await account({ id });
});
afterAll(async () => {
  await app.close();
  await world.close();
});

test.each([
  ["body", 2 ** 20, (bytes) => request("/deals", JSON.stringify(dealInput({})).padEnd(bytes)), "LIMIT_EXCEEDED"],
  ["levels", 16, (levels) => account({ metadata: nested(levels) }), "LIMIT_EXCEEDED"],
  ["entries", 1000, entries, "LIMIT_EXCEEDED"],
  ["batch", 1000, batch, "LIMIT_EXCEEDED"],
  ["limit", 1000, (rows) => request(`/deals?limit=${rows}`), "INVALID_INPUT"],
  ["metadata", 16_384, (bytes) => account({ metadata: { a: "x".repeat(bytes - 8) } }), "INVALID_INPUT"],
  ["description", 500, (length) => transfer({ description: "🎉".repeat(length) }), "INVALID_INPUT"],
  ["description", 500, (length) => deal({ description: "🎉".repeat(length) }), "INVALID_INPUT"],
  ["id", 100, (length) => account({ id: "x".repeat(length) }), "INVALID_INPUT"],
  ["key", 200, (length) => transfer({}, "k".repeat(length)), "INVALID_INPUT"],
  ["paymentSeconds", 366 * 86_400, (paymentSeconds) => deal({ deadlines: { paymentSeconds } }), "INVALID_INPUT"],
])("%s is taken at %i, and refused by name at one more", async (name, most, send, code) => {
  const taken = await send(most);
  expect(taken.statusCode, taken.body).toBeLessThan(300);
  expect((await send(most + 1)).json()).toMatchObject({ code, detail: expect.stringContaining(name) });
});

test("an amount and a balance reach 2^63 - 1 and no further", async () => {
  const move = async (amount: bigint) => (await transfer({ entries: pair(`${amount}`, "BIG") })).json();
  expect((await move(2n ** 63n)).code).toBe("AMOUNT_OVERFLOW");
  expect((await move(2n ** 63n - 1n)).entries[1].credit).toBe(`${2n ** 63n - 1n}`);
  expect((await move(1n)).code).toBe("AMOUNT_OVERFLOW");
});

test("every spelling of an address, in a body with a byte-order mark and CRLF, is the same deal", async () => {
  const raw = `0:${"fb".repeat(32)}`;
  const friendly = friendlyAddress(raw, "testnet");
  const otherAlphabet = friendly.replaceAll("-", "+").replaceAll("_", "/");
  const dealId = randomUUID();
  for (const payoutAddress of [
    raw,
    raw.toUpperCase(),
    ` ${friendly} `,
    otherAlphabet,
    friendlyAddress(raw, "mainnet"),
  ]) {
    const body = `\uFEFF${JSON.stringify(dealInput({ dealId, payoutAddress }), null, 2).replaceAll("\n", "\r\n")}`;
    expect((await request("/deals", body)).json()).toMatchObject({ dealId, payoutAddress: friendly });
  }
});
