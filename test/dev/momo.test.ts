import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type MomoSandboxClient, momoSandboxClient } from "../../src/dev/momo/client.ts";
import { type Sandbox, startSandbox } from "../../src/dev/sandbox.ts";
import { airtelAt, mtnAt, newOrder } from "../rails/mobile-money/fixture.ts";
import { startLocalServer } from "../rails/ton/local-server.ts";

let sandbox: Sandbox;
let momo: MomoSandboxClient;
let phones = 0;

beforeAll(async () => {
  sandbox = await startSandbox({ autoMine: false });
  momo = momoSandboxClient(sandbox.url);
});
afterEach(() => momo.calm());
afterAll(() => sandbox.close());

const phoneAt = async (url: string, msisdn: string) => (await fetch(`${url}/momo/phones/${msisdn}`)).json();

describe.each([
  ["mtn", mtnAt, "256772"],
  ["airtel", airtelAt, "256702"],
])("the %s client and its simulator", (name, clientAt, prefix) => {
  function start(kind = "collection") {
    const msisdn = `${prefix}${String(++phones).padStart(6, "0")}`;
    return { provider: clientAt(sandbox.url), msisdn, order: newOrder({ kind, msisdn }) };
  }

  test("a repeated payment moves once, until the provider forgets it", async () => {
    const { provider, msisdn, order } = start("disbursement");
    const stake = newOrder({ msisdn, amount: 2000n });
    expect([await provider.status(order), await provider.status(stake)]).toEqual(Array(2).fill({ state: "unknown" }));
    for (const each of [order, stake, order, stake])
      expect(await provider.request(each)).toEqual({ outcome: "accepted" });
    expect(await provider.status(order)).toEqual({ state: "succeeded", transactionId: expect.any(String) });
    expect(await phoneAt(sandbox.url, msisdn)).toEqual({ collected: "2000", disbursed: "6000", provider: name });
    await momo.forget(msisdn);
    expect(await provider.status(order)).toEqual({ state: "unknown" });
    await provider.request(order);
    expect((await momo.totals(msisdn)).disbursed).toBe(12_000n);
  });

  test("a payment takes as long as it is told to, and fails for the reason given", async () => {
    const { provider, msisdn, order } = start();
    await momo.configure({ paymentSeconds: 130 });
    await provider.request(order);
    await momo.advance(100);
    expect(await provider.status(order)).toEqual({ state: "pending" });
    await momo.advance(30);
    expect((await provider.status(order)).state).toBe("succeeded");

    const next = newOrder({ msisdn });
    await momo.setOutcome(msisdn, "fail", { reason: "EXPIRED", afterSeconds: 0.05 });
    await provider.request(next);
    await expect.poll(() => provider.status(next)).toEqual({ state: "failed", reason: "EXPIRED" });
  });

  test("a float runs dry, and a payee can be unknown", async () => {
    const { provider, msisdn, order } = start("disbursement");
    await momo.setFloat(name, 10_000n);
    onTestFinished(() => momo.setFloat(name, 10n ** 12n));
    await provider.request(order);
    expect((await provider.balances()).disbursement).toMatch(/^4000(\.00)?$/);
    const second = newOrder({ kind: "disbursement", msisdn });
    const outcome = await provider.request(second);
    expect(name === "mtn" ? await provider.status(second) : outcome).toMatchObject({ reason: "NOT_ENOUGH_FUNDS" });
    await momo.setOutcome(msisdn, "refuse");
    const third = newOrder({ kind: "disbursement", msisdn, amount: 1000n });
    expect(await provider.request(third)).toEqual({ outcome: "refused", reason: "PAYEE_NOT_FOUND" });
    expect((await momo.totals(msisdn)).disbursed).toBe(6000n);
  });

  test.each([
    [{ forbidden: "payments" }, "403"],
    [{ forbidden: "everything" }, "403"],
    [{ throttleNextRequests: 1 }, "429"],
    [{ requestsPerSecond: 1 }, "429"],
    [{ failNextTokens: 1 }, "token with 503"],
    [{ rejectNextPayments: { count: 1, status: 400 } }, "400"],
    [{ refuseNextPayments: { count: 1, code: "INVALID_CALLBACK_URL_HOST" } }, "check|must be"],
  ])("%j leaves a request certainly not taken", async (faults, cause) => {
    const { provider, msisdn, order } = start();
    await momo.configure({ provider: name, ...faults });
    const fault = { message: expect.stringMatching(cause) };
    expect(await provider.request(order)).toMatchObject({ outcome: "notTaken", fault });
    expect(await momo.payments(msisdn)).toEqual([]);
  });

  test("a short-lived token is renewed, and a stale one replaced", async () => {
    const { provider, order } = start();
    const tokens = async () => (await momo.stats(name)).tokenRequests;
    const before = await tokens();
    await momo.configure({ tokenSeconds: 1 });
    await expect.poll(() => provider.status(order).then(tokens), { timeout: 10_000 }).toBeGreaterThan(before + 1);
    await momo.configure({ expireTokens: true });
    expect(await provider.request(order)).toEqual({ outcome: "accepted" });
  });
});

test("a fault for one provider spares the other", async () => {
  await momo.configure({ provider: "airtel", down: true });
  await expect(airtelAt(sandbox.url).balances()).rejects.toThrow("503");
  expect(await mtnAt(sandbox.url).status(newOrder())).toEqual({ state: "unknown" });
});

test("Airtel wants its PIN and a signature under its present key, and calls one URL back", async () => {
  const order = newOrder({ msisdn: "256752000001" });
  const settingBlamed = async (options: object, kind: string) =>
    (await airtelAt(sandbox.url, options).request({ ...order, kind })).fault?.setting;
  expect(await settingBlamed({ signRequests: false }, "collection")).toBe("AIRTEL_SIGN_REQUESTS");
  expect(await settingBlamed({ encryptedPin: "other" }, "disbursement")).toBe("AIRTEL_ENCRYPTED_PIN");

  const merchant = await startLocalServer(() => ({ body: "" }));
  const earlier = await startSandbox({ autoMine: false });
  let behind = earlier;
  const proxy = await startLocalServer(async ({ method, url, headers, body }) => {
    const reply = await fetch(behind.url + url.pathname, { method, headers, body: body || undefined });
    return { status: reply.status, body: await reply.text() };
  });
  onTestFinished(() => Promise.all([merchant.close(), proxy.close(), earlier.close()]).then(() => {}));
  const airtel = airtelAt(proxy.url);
  await airtel.request(newOrder({ msisdn: order.msisdn }));
  behind = sandbox;
  await momo.configure({ airtelCallbackUrl: merchant.url });
  expect(await airtel.request(order)).toEqual({ outcome: "accepted" });
  await expect
    .poll(() => merchant.requests.map(({ body }) => JSON.parse(body).transaction))
    .toMatchObject([{ id: order.reference.replaceAll("-", ""), status_code: "TS" }]);
});

test("a store of release 0.1.0 opens, and an Airtel number's payment that began at MTN ends there", async () => {
  const dataDir = mkdtempSync(join(tmpdir(), "holdfast-momo-"));
  onTestFinished(() => rmSync(dataDir, { recursive: true, force: true }));
  const order = newOrder({ msisdn: "256702123456" });
  const released = new DatabaseSync(join(dataDir, "momo.sqlite"));
  released.exec(`
    CREATE TABLE phones (msisdn TEXT PRIMARY KEY, status TEXT NOT NULL) STRICT;
    CREATE TABLE payments (
      id INTEGER PRIMARY KEY, reference TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, msisdn TEXT NOT NULL,
      amount INTEGER NOT NULL, status TEXT NOT NULL, body TEXT NOT NULL, callbackUrl TEXT) STRICT;
    INSERT INTO phones VALUES ('${order.msisdn}', 'PENDING');
    INSERT INTO payments VALUES
      (1, '${order.reference}', 'collection', '${order.msisdn}', 6000, 'PENDING', '{"amount":"6000","currency":"UGX"}', NULL)`);
  released.close();

  const upgraded = await startSandbox({ autoMine: false, dataDir });
  onTestFinished(upgraded.close);
  const [mtn, airtel, next] = [mtnAt(upgraded.url), airtelAt(upgraded.url), newOrder({ msisdn: order.msisdn })];
  await airtel.request(next);
  expect([await mtn.status(order), await airtel.status(next)]).toEqual(Array(2).fill({ state: "pending" }));
  await momoSandboxClient(upgraded.url).setOutcome(order.msisdn, "succeed");
  expect((await mtn.status(order)).state).toBe("succeeded");
  expect(await phoneAt(upgraded.url, order.msisdn)).toEqual({ collected: "12000", disbursed: "0", provider: "airtel" });
});
