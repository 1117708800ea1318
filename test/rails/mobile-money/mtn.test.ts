import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { type Answer, startLocalServer } from "../ton/local-server.ts";
import { mtnAt, newOrder } from "./fixture.ts";

const token = { body: { access_token: "secret-token", expires_in: 3600 } };
const notFound = { status: 404, body: { code: "RESOURCE_NOT_FOUND" } };
const paid = { status: "SUCCESSFUL", amount: "6000", currency: "UGX", payer: { partyId: "256772123456" } };

async function scripted(answers: { token?: Answer; post?: Answer; get?: Answer }, options = {}) {
  const isToken = ({ url }) => url.pathname.endsWith("/token/");
  const times: number[] = [];
  const server = await startLocalServer((request) => {
    if (isToken(request)) return answers.token ?? token;
    times.push(performance.now());
    return answers[request.method.toLowerCase()] ?? notFound;
  });
  onTestFinished(server.close);
  return {
    mtn: mtnAt(server.url, options),
    server,
    times,
    tokenRequests: () => server.requests.filter(isToken).length,
  };
}

afterEach(() => vi.useRealTimers());

test.each([
  [
    { ...paid, financialTransactionId: "77" },
    { state: "succeeded", transactionId: "77" },
  ],
  [
    { ...paid, amount: "6000.00" },
    { state: "succeeded", transactionId: null },
  ],
  [
    '{"status":"SUCCESSFUL","amount":6000,"currency":"UGX","financialTransactionId":9007199254740993,"payer":{"partyId":256772123456}}',
    { state: "succeeded", transactionId: "9007199254740993" },
  ],
  [{ ...paid, status: "PENDING" }, { state: "pending" }],
  [{ ...paid, status: "ONGOING" }, { state: "pending" }],
  [
    { ...paid, status: "FAILED", reason: "A_NEW_CODE" },
    { state: "failed", reason: "A_NEW_CODE" },
  ],
  [
    { status: "FAILED", reason: { code: "EXPIRED", message: "256772123456" } },
    { state: "failed", reason: "EXPIRED" },
  ],
  [
    { ...paid, status: "FAILED", reason: "no wallet 256772123456" },
    { state: "failed", reason: "UNSPECIFIED" },
  ],
  [
    { ...paid, amount: "600" },
    { state: "mismatch", detail: "the amount is 600, not 6000" },
  ],
  [
    { ...paid, amount: "6000.5" },
    { state: "mismatch", detail: "the amount is 6000.5, not 6000" },
  ],
  [
    { ...paid, amount: null },
    { state: "mismatch", detail: "the amount is unreadable, not 6000" },
  ],
  [
    { ...paid, currency: "EUR" },
    { state: "mismatch", detail: "the currency is EUR, not UGX" },
  ],
  [
    { ...paid, payer: { partyId: "256772999999" } },
    { state: "mismatch", detail: "the payer is another number" },
  ],
])("the status %j reads as %j", async (body, status) => {
  const { mtn } = await scripted({ get: { body } });
  expect(await mtn.status(newOrder())).toEqual(status);
});

test.each([
  [
    { status: 500, body: { code: "NOT_ENOUGH_FUNDS" } },
    { outcome: "refused", reason: "NOT_ENOUGH_FUNDS" },
  ],
  [
    { status: 400, body: { code: "PAYER_NOT_FOUND" } },
    { outcome: "refused", reason: "PAYER_NOT_FOUND" },
  ],
  [{ status: 409, body: "" }, { outcome: "accepted" }],
  [{ status: 400, body: { code: "RESOURCE_ALREADY_EXIST" } }, { outcome: "accepted" }],
])("the answer %j to a request means %j", async (post, outcome) => {
  expect(await (await scripted({ post })).mtn.request(newOrder())).toEqual(outcome);
});

test.each([
  [{ post: { status: 500, body: { code: "NOT_ALLOWED_TARGET_ENVIRONMENT" } } }, "MOMO_TARGET_ENVIRONMENT"],
  [{ post: { status: 500, body: { code: "INVALID_CALLBACK_URL_HOST" } } }, "MOMO_CALLBACK_URL"],
  [{ post: { status: 400, body: "<p>256772123456 local-collection-subscription secret-token</p>" } }, "MOMO_URL"],
  [{ post: { status: 401, body: "" } }, "MOMO_COLLECTION_API_KEY"],
  [{ post: { status: 403, body: "" } }, "IP address"],
  [{ post: { status: 429, body: "" } }, undefined],
  [{ token: { status: 401, body: "" } }, "MOMO_COLLECTION_API_KEY"],
  [{ token: { status: 503, body: "" } }, undefined],
  [{ token: "reset" }, undefined],
])("after %j the request was certainly not taken, and the setting to check is %s", async (answers, setting) => {
  const { outcome, fault } = await (await scripted(answers)).mtn.request(newOrder());
  expect(outcome).toBe("notTaken");
  expect(fault.setting).toEqual(setting && expect.stringContaining(setting));
  expect(fault.message).toContain(setting ?? "if this lasts");
  expect(fault.message).not.toMatch(/772123456|local-collection|secret-token/);
});

test.each([
  [{ status: 500, body: { code: "INTERNAL_PROCESSING_ERROR", message: "256772123456" } }, "INTERNAL_PROCESSING_ERROR"],
  [{ status: 408, body: { code: "NOT_ENOUGH_FUNDS" } }, "with 408"],
  [{ status: 503, body: "<p>256772123456 local-collection-subscription secret-token</p>" }, "with 503"],
  [{ status: 200, body: "a proxy's page" }, "with 200"],
  [{ status: 307, headers: { location: "/elsewhere" }, body: "" }, "with 307"],
  ["reset", "did not answer"],
])("the answer %j leaves the outcome unknown, and leaks nothing", async (post, cause) => {
  const { mtn } = await scripted({ post });
  const error = await mtn.request(newOrder()).catch((error) => error);
  expect(error.message).toContain(cause);
  expect(error.stack).not.toMatch(/772123456|local-collection|secret-token/);
});

test.each([
  [{ post: "hang" }, { requestTimeoutMilliseconds: 50 }, "timed out"],
  [{ token: "hang" }, { callTimeoutMilliseconds: 50 }, "within 50 ms"],
])("a call ends in time when %j", async (answers, options, cause) => {
  await expect((await scripted(answers, options)).mtn.request(newOrder())).rejects.toThrow(cause);
});

test("one token serves all calls, is renewed ten minutes early, and outlasts a failed renewal", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const answers = { token };
  const { mtn, tokenRequests } = await scripted(answers);
  const after = async (minutes: number) => {
    vi.setSystemTime(Date.now() + minutes * 60_000);
    await Promise.all(Array.from({ length: 5 }, () => mtn.status(newOrder())));
    return tokenRequests();
  };
  expect([await after(0), await after(49), await after(2)]).toEqual([1, 1, 2]);
  answers.token = { status: 500, body: "" };
  expect(await after(55)).toBe(3);
  await expect(after(6)).rejects.toThrow("collection token with 500");
});

test("status calls of both products share one limit", async () => {
  const { mtn, times } = await scripted({}, { statusRequestsPerSecond: 2 });
  const startedAt = performance.now();
  const kinds = ["collection", "disbursement", "collection"];
  await Promise.all(kinds.map((kind) => mtn.status(newOrder({ kind }))));
  expect(times[2] - startedAt).toBeGreaterThan(990);
});
