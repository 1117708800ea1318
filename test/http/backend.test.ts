import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { connect, type HttpHoldfast } from "../../src/client/index.ts";
import { completeView } from "../../src/deals/older-views.ts";
import { friendlyAddress } from "../../src/rails/ton/rules/index.ts";
import { openDeal, TON } from "../support/deals.ts";
import { type Site, startSite, tokens } from "../web/site.ts";

let site: Site;
let holdfast: HttpHoldfast;

beforeAll(async () => {
  site = await startSite();
  holdfast = await connect({ url: `${site.url}/`, token: tokens.apiToken, adminToken: tokens.adminToken });
});
afterAll(async () => {
  await holdfast.close();
  await site.close();
});

const terms = (more = {}) => ({ dealId: randomUUID(), advertiserId: "a", ownerId: "o", amount: 10n * TON, ...more });
const idsOf = (deals) => deals.map(({ dealId }) => dealId);
const refusal = (code: string, words = /./) => ({ code, message: expect.stringMatching(words) });
const system = { actor: { role: "system", id: "backend" } } as const;

describe("a deal", () => {
  test("opens from the reference's example, and takes its example commands", async () => {
    const { paths } = await (await fetch(`${site.url}/openapi.json`)).json();
    const exampleOf = (path: string) =>
      paths[`/api/v1/deals${path}`].post.requestBody.content["application/json"].example;
    const { dealId } = await site.api("/deals", exampleOf(""));
    for (const command of ["setAddress", "extendDeadline", "cancel"]) {
      expect(await site.api(`/deals/${dealId}/${command}`, exampleOf(`/{id}/${command}`))).toMatchObject({ dealId });
    }
  });

  test("asks for what is missing, and then for no amount", async () => {
    const [paid, cancelled] = [await openDeal(site.world), await openDeal(site.world)];
    const bare = ({ opened }) => ({ missing: "0", paymentLink: `ton://transfer/${opened.depositAddress}` });
    expect(paid.opened.missing).toBe(`${10n * TON}`);
    const funded = await paid.fund();
    expect(funded).toMatchObject(bare(paid));
    expect(await holdfast.deals.cancel(cancelled.id, system)).toMatchObject(bare(cancelled));

    const { missing: _, metadata: __, ...older } = { ...funded, paymentLink: paid.opened.paymentLink };
    expect(completeView(older)).toEqual(funded);
  });

  test("keeps its metadata, and is found by it and by date", async () => {
    const metadata = { order_id: randomUUID(), lines: [{ sku: "<b>🎉</b>", count: 2 }] };
    const input = terms({ metadata });
    const [deal, plain] = [await holdfast.deals.open(input), await holdfast.deals.open(terms())];
    expect([deal.metadata, (await holdfast.deals.status(deal.dealId)).metadata, plain.metadata]).toEqual([
      metadata,
      metadata,
      {},
    ]);
    await expect(holdfast.deals.open({ ...input, metadata: { a: 1 } })).rejects.toMatchObject(
      refusal("IDEMPOTENCY_CONFLICT"),
    );
    await holdfast.deals.open(terms({ dealId: plain.dealId, metadata: {} }));

    const find = async (more) =>
      idsOf((await holdfast.deals.list({ metadata: { order_id: metadata.order_id }, ...more })).items);
    const openedAt = new Date(deal.createdAt);
    expect([await find({}), await find({ from: openedAt }), await find({ to: openedAt })]).toEqual([
      [deal.dealId],
      [deal.dealId],
      [],
    ]);
    await expect(find({ metadata: { order_id: undefined } })).rejects.toMatchObject(
      refusal("INVALID_INPUT", /order_id/),
    );
    const events = await Array.fromAsync(holdfast.events.list());
    expect(events.find(({ data }) => data.dealId === deal.dealId).data.metadata).toEqual(metadata);
  });

  test("tells who disputed it and why, in its history and in the event", async () => {
    const deal = await openDeal(site.world, { advertiserId: "auth0|abc", ownerId: "tg:123" });
    await deal.fund();
    const cause = { actor: { role: "advertiser", id: "auth0|abc" }, reason: "The post is gone" } as const;
    await holdfast.deals.openDispute(deal.id, cause);
    const history = await Array.fromAsync(holdfast.deals.events(deal.id, { limit: 2 }));
    expect(history.map(({ type }) => type)).toEqual([
      "accepted",
      "addressIssued",
      "depositConfirmed",
      "funded",
      "disputeOpened",
    ]);
    expect(history.at(-1)).toMatchObject({ ...cause, status: "DISPUTED", version: 5 });
    const events = await Array.fromAsync(holdfast.events.list());
    expect(events.findLast(({ type }) => type === "deal.disputed")).toMatchObject(cause);
    await expect(holdfast.deals.events(randomUUID())).rejects.toMatchObject(refusal("NOT_FOUND"));

    await holdfast.deals.resolveDispute(deal.id, { actor: { role: "operator", id: "ann" }, ownerShareBps: 10_000 });
    const result = holdfast.deals.result(deal.id);
    await deal.finish();
    expect((await result).status).toBe("COMPLETED_RELEASED");
    expect(await site.world.balance("OWNER_PENDING:tg:123")).toBe(0n);
  });
});

describe("a checkout link", () => {
  const stateOf = (token: string) =>
    fetch(`${site.url}/pay/api/state`, { headers: { authorization: `Bearer ${token}` } });

  test("shows its own deal, no party, and opens nothing else", async () => {
    const [deal, other] = [await openDeal(site.world), await openDeal(site.world)];
    await deal.fund();
    const token = new URL((await holdfast.deals.link(deal.id)).url).hash.slice(1);
    const shown = await (await stateOf(token)).text();
    expect(JSON.parse(shown)).toMatchObject({ stage: "funded", due: "0", qrRows: [], hasTestPayment: false });
    expect(shown.match(/[\w-]{48}|0:[\da-f]{64}/g).filter((one) => one !== deal.opened.depositAddress)).toEqual([]);
    expect(shown).not.toMatch(/advertiser|owner/);

    expect((await stateOf(token.replace(deal.id, other.id))).status).toBe(401);
    const headers = { authorization: `Bearer ${token}` };
    expect((await fetch(`${site.url}/api/v1/deals/${deal.id}`, { headers })).status).toBe(401);
    expect((await fetch(`${site.url}/pay/api/test-payment`, { method: "POST", headers })).status).toBe(404);
    await expect(holdfast.deals.link(randomUUID())).rejects.toMatchObject(refusal("NOT_FOUND"));
  });
});

describe("input as people type it", () => {
  test("the audit log takes a role in either case, and answers an unknown action with the choices", async () => {
    const read = (query: string) =>
      fetch(`${site.url}/admin/audit_log?${query}`, { headers: { "x-admin-token": tokens.adminToken } });
    expect((await read("actorRole=OPERATOR&action=payments.paused&from=2026-12-24")).status).toBe(200);
    expect((await (await read("action=deal.disputed")).json()).detail).toMatch(/^action: .*deal\.disputeOpened/);
  });

  test.each([
    "/deals?status=funded&waitingFor=DELIVERY&asset=ton&hasFailedTransfer=FALSE&cursor=",
    "/deals?party=auth0|abc&from=2026-12-24&to=2126-12-24%2023:00:00+00",
    "/events?cursor=",
    "/ledger/accounts?policy=nooverdraft&frozen=False&cursor=",
    "/ledger/accounts/EXTERNAL_TON/balance?asset=TON&at=2020-12-24T23:00+03:00",
  ])("takes %s", async (path) => expect(await site.api(path)).not.toHaveProperty("code"));

  test.each([
    ["/deals?status=paid", /status: .*AWAITING_PAYMENT.*FUNDED/],
    ["/deals?party=", /party: must be/],
    ["/deals?from=2030-02-01&to=2030-01-01", /from: must not be after/],
    ["/deals?from=2030-02-01T10:00", /from: .*with its offset/],
  ])("refuses %s", async (path, words) => expect((await site.api(path)).detail).toMatch(words));

  test.each([`0:${"0".repeat(64)}`, friendlyAddress(`-1:${"0".repeat(64)}`, "testnet")])(
    "refuses %s",
    (payoutAddress) =>
      expect(holdfast.deals.open(terms({ payoutAddress }))).rejects.toMatchObject(
        refusal("INVALID_INPUT", /payoutAddress: is the all-zero/),
      ),
  );
});

describe("the client", () => {
  /** A proxy that passes each request on, and then spoils the first replies in these ways. */
  async function through(faults: ("drop" | 502 | 307)[], options = {}) {
    const proxy = createServer(async (request, response) => {
      const { method, url, headers } = request;
      const { host: _, connection: __, ...passed } = headers;
      const reply = await fetch(site.url + url, { method, headers: passed, body: (await text(request)) || undefined });
      const fault = faults.shift();
      if (fault === "drop") return response.destroy();
      if (fault) return response.writeHead(fault, { location: site.url + url }).end("<h1>Not now</h1>");
      response.writeHead(reply.status, { "content-type": reply.headers.get("content-type") }).end(await reply.text());
    }).listen(0, "127.0.0.1");
    await once(proxy, "listening");
    onTestFinished(() => void proxy.close().closeAllConnections());
    return connect({ url: `http://127.0.0.1:${proxy.address().port}`, token: tokens.apiToken, ...options });
  }

  test.each([undefined, " später 🎉"])(
    "repeats a command whose answer is lost, with the key %s, and it acts once",
    async (key) => {
      const { dealId, deadline } = await holdfast.deals.open(terms());
      const { deals } = await through(["drop", 502]);
      const extended = await deals.extendDeadline(dealId, { actor: { role: "owner", id: "o" }, seconds: 60 }, { key });
      expect(Date.parse(extended.deadline) - Date.parse(deadline)).toBe(60_000);
    },
  );

  test("gives up in time, follows no redirect, and names a missing token", async () => {
    const id = randomUUID();
    const failing = await through(Array(99).fill(502), { timeoutSeconds: 0.3 });
    await expect(failing.deals.status(id)).rejects.toMatchObject(refusal("UNAVAILABLE", /same key/));
    await expect((await through([307])).deals.status(id)).rejects.toMatchObject(refusal("UNAVAILABLE", /answered 307/));
    await expect(failing.stakes.credit(id)).rejects.toMatchObject(refusal("FORBIDDEN", /adminToken/));
    await expect(connect({ url: site.url })).rejects.toMatchObject(refusal("INVALID_INPUT", /token: is required/));
    await expect(connect({ url: undefined, token: "t" })).rejects.toMatchObject(
      refusal("INVALID_INPUT", /url: is required/),
    );
  });

  test("ends a wait with its signal, and when it is closed", async () => {
    const { dealId } = await holdfast.deals.open(terms());
    const client = await through([]);
    await expect(client.deals.result(dealId, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      name: "TimeoutError",
    });
    const waiting = expect(client.deals.waitUntil(dealId, () => false)).rejects.toMatchObject(
      refusal("INVALID_STATE", /closed/),
    );
    await client.close();
    await waiting;
  });

  test("plays a match and withdraws the prize", async () => {
    const phones = ["0772100001", "0772100002"];
    const stakes = [];
    for (const phone of phones)
      stakes.push(await holdfast.stakes.open({ queueId: randomUUID(), phone, amount: 5000n }));
    const { sessionId, playerId } = await holdfast.stakes.result(stakes[0].queueId);
    const { prize } = await holdfast.sessions.reportResult(sessionId, {
      outcome: "win",
      winnerId: playerId,
      operatorId: "ann",
    });
    expect((await holdfast.sessions.list({ playerId })).items).toMatchObject([{ sessionId, status: "completed" }]);
    const { withdrawalId } = await holdfast.withdrawals.open({
      withdrawalId: randomUUID(),
      phone: phones[0],
      amount: prize,
    });
    expect((await holdfast.withdrawals.result(withdrawalId)).status).toBe("completed");
  });
});
