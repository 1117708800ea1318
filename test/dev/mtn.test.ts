import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { type MomoSandboxClient, momoSandboxClient } from "../../src/dev/momo/client.ts";
import { credentialsOf } from "../../src/dev/mtn/account.ts";
import { type Sandbox, startSandbox } from "../../src/dev/sandbox.ts";
import { startSimulatorProcess } from "../../src/dev/simulator-process.ts";
import type { Provider } from "../../src/rails/mobile-money/provider.ts";
import { mtnAt, newOrder } from "../rails/mobile-money/fixture.ts";
import { startLocalServer } from "../rails/ton/local-server.ts";

const phone = "256772123456";
let sandbox: Sandbox;
let momo: MomoSandboxClient;
let mtn: Provider;

beforeEach(async () => {
  sandbox = await startSandbox({ autoMine: false });
  momo = momoSandboxClient(sandbox.url);
  mtn = mtnAt(sandbox.url);
});
afterEach(() => sandbox.close());

test("a payment requested many times moves once", async () => {
  const orders = [newOrder(), newOrder({ kind: "disbursement", amount: 8500n })];
  const outcomes = await Promise.all([...orders, ...orders, ...orders].map(mtn.request));
  expect(outcomes).toEqual(Array(6).fill({ outcome: "accepted" }));
  expect(await mtn.status(orders[1])).toEqual({ state: "succeeded", transactionId: expect.stringMatching(/^\d+$/) });
  expect((await mtn.status({ ...orders[0], amount: 1n })).state).toBe("mismatch");
  expect(await momo.totals(phone)).toEqual({ collected: 6000n, disbursed: 8500n });
  expect(await mtn.balances()).toEqual({ collection: "6000", disbursement: "999999991500" });
  expect(await momo.stats()).toEqual({ requests: 12, tokenRequests: 2, paymentRequests: 6, statusRequests: 2 });
});

test("a pending payment ends as it is told, for good, with one callback unless that is lost", async () => {
  const merchant = await startLocalServer(() => ({ status: 500, body: "" }));
  onTestFinished(merchant.close);
  mtn = mtnAt(sandbox.url, { callbackUrl: merchant.url });
  const [lost, declined, last] = [newOrder({ msisdn: "256702000000" }), newOrder(), newOrder()];
  await momo.configure({ loseCallbacks: true });
  await mtn.request(lost);
  await momo.configure({ loseCallbacks: false });
  await momo.setOutcome(phone, "pending");
  await mtn.request(declined);
  expect(await mtn.status(declined)).toEqual({ state: "pending" });
  await momo.setOutcome(phone, "fail");
  await momo.setOutcome(phone, "succeed");
  expect(await mtn.status(declined)).toEqual({ state: "failed", reason: "APPROVAL_REJECTED" });
  expect((await momo.totals(phone)).collected).toBe(0n);
  await mtn.request(last);
  await expect
    .poll(() => merchant.requests.map(({ method, url }) => `${method} ${url.pathname}`).sort())
    .toEqual([declined, last].map(({ reference }) => `PUT /momo/callback/${reference}`).sort());
});

test("each fault happens as often as it is set to", async () => {
  const order = newOrder();
  await momo.configure({ down: true });
  await expect(mtn.status(order)).rejects.toThrow("503");
  await momo.configure({ down: false, dropNextPayments: 1, refuseNextPayments: { count: 1, code: "PAYER_NOT_FOUND" } });
  await expect(mtn.request(order)).rejects.toThrow("503");
  expect(await mtn.request(order)).toEqual({ outcome: "refused", reason: "PAYER_NOT_FOUND" });

  await momo.configure({ bookNextPaymentsWith503: 1, hideNextStatuses: 1, expireTokens: true });
  const { tokenRequests } = await momo.stats();
  await expect(mtn.request(order)).rejects.toThrow("503");
  expect([(await mtn.status(order)).state, (await mtn.status(order)).state]).toEqual(["unknown", "succeeded"]);
  expect(await mtn.request(order)).toEqual({ outcome: "accepted" });
  expect((await momo.totals(phone)).collected).toBe(6000n);
  expect((await momo.stats()).tokenRequests).toBe(tokenRequests + 1);
  await expect(momo.configure({ dwn: true })).rejects.toThrow("dwn: unknown field");
});

test.each([
  [{ collection: { ...credentialsOf("collection"), apiKey: "wrong" } }, {}, "token with 401"],
  [{ collection: { ...credentialsOf("collection"), subscriptionKey: "wrong" } }, {}, "token with 401"],
  [{ targetEnvironment: "sandbox" }, {}, "500 NOT_ALLOWED_TARGET_ENVIRONMENT"],
  [{ currency: "EUR" }, {}, "500 INVALID_CURRENCY"],
  [{ callbackUrl: "ftp://127.0.0.1" }, {}, "500 INVALID_CALLBACK_URL_HOST"],
  [{}, { reference: "ca978112-ca1b-5dca-bac2-31b39a23dc4d" }, "with 400"],
  [{}, { amount: 0n }, "with 400"],
])("a wrong request is turned away and books nothing (%#)", async (options, fields, cause) => {
  expect((await mtnAt(sandbox.url, options).request(newOrder(fields))).fault.message).toContain(cause);
  expect((await momo.totals(phone)).collected).toBe(0n);
});

test("payments and outcomes outlast the process", async () => {
  const dataDir = mkdtempSync(join(tmpdir(), "holdfast-momo-"));
  onTestFinished(() => rmSync(dataDir, { recursive: true, force: true }));
  async function run(work) {
    const simulator = await startSimulatorProcess({ dataDir, preferredPort: 0, signal: new AbortController().signal });
    await work(mtnAt(simulator.url), momoSandboxClient(simulator.url)).finally(simulator.stop);
  }
  const [before, after] = [newOrder(), newOrder()];
  await run(async (mtn, momo) => {
    await mtn.request(before);
    await momo.setOutcome(phone, "pending");
  });
  await run(async (mtn, momo) => {
    await Promise.all([before, after].map(mtn.request));
    expect([(await mtn.status(before)).state, (await mtn.status(after)).state]).toEqual(["succeeded", "pending"]);
    expect((await momo.totals(phone)).collected).toBe(6000n);
  });
});
