import { randomBytes, randomUUID } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { callCommand, callOpen } from "../../src/client/calls.ts";
import { dealCommandInputs } from "../../src/deals/messages.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { systemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import { startLocalServer } from "../rails/ton/local-server.ts";
import { FLAT_FEE, openDeal, refusalOf, startDeal, TON } from "../support/deals.ts";
import { createWorld, type World } from "../support/world.ts";

const secret = `whsec_${randomBytes(32).toString("base64")}`;
const system = { role: "system", id: "backend" };

let world: World;
let app: Awaited<ReturnType<typeof buildServer>>;
let receiver: Awaited<ReturnType<typeof startLocalServer>>;
let receiverHangs = false;
beforeAll(async () => {
  receiver = await startLocalServer(() => (receiverHangs ? "hang" : { body: "" }));
  const env = { WEBHOOK_URL: receiver.url, WEBHOOK_SECRET: secret, WEBHOOK_TIMEOUT_SECONDS: "60" };
  // A flat fee too low for a wallet's first transfer makes the chain skip a refund.
  world = await createWorld({
    server: "dev",
    env: { ...env, TON_FLAT_FEE_NANO: `${FLAT_FEE / 5n}` },
    dynamicConfig: ["limit.historyCount.suggestContinueAsNew=60"],
  });
  app = await buildServer({ ...world.services.core, env: world.env }, { apiToken: "api", adminToken: "admin" });
});
afterAll(async () => {
  await app.close();
  await world.close();
  receiver.close();
});

async function request(method, url: string, payload?: object, key?: string) {
  const token = url.startsWith("/admin") ? { "x-admin-token": "admin" } : { authorization: "Bearer api" };
  const reply = await app.inject({
    method,
    url,
    payload,
    headers: { ...token, ...(key && { "idempotency-key": key }) },
  });
  return { http: reply.statusCode, ...reply.json() };
}
const get = (url: string) => request("GET", url);
const post = (url: string, body = {}, key?: string) => request("POST", url, body, key);
const command = (id: string, name: string, fields = {}, key?: string) =>
  post(`/api/v1/deals/${id}/${name}`, { actor: system, ...fields }, key);
const newInput = () => ({ dealId: randomUUID(), advertiserId: 7, ownerId: `own-${randomUUID()}`, amountNano: 1e9 });
const refused = (http: number, code: string) => ({ http, code });

describe("opening a deal", () => {
  test("gives the same deal for the same input however it is spelled, and a conflict for another", async () => {
    const input = { ...newInput(), description: '"<b>" 🎉' };
    const [opened, twin] = await Promise.all([post("/api/v1/deals", input), post("/api/v1/deals", input)]);
    expect(opened).toMatchObject({ http: 200, status: "AWAITING_PAYMENT", advertiserId: "7", description: '"<b>" 🎉' });
    expect(twin).toEqual(opened);
    const dealId = input.dealId.toUpperCase();
    const respelled = { ...input, dealId, amountNano: "1000000000", refundAddress: null };
    expect(await post("/api/v1/deals", respelled)).toEqual(opened);
    expect(await get(`/api/v1/deals/${dealId}`)).toEqual(opened);
    expect(await get(`/admin/deals/${dealId}`)).toEqual(opened);

    const other = { ...input, amountNano: 2e9 };
    expect(await post("/api/v1/deals", other)).toMatchObject(refused(409, "IDEMPOTENCY_CONFLICT"));
    await command(dealId, "cancel");
    await world.client.workflow.getHandle(`deal:${input.dealId}`).result();
    expect(await post("/api/v1/deals", other)).toMatchObject(refused(409, "IDEMPOTENCY_CONFLICT"));
    expect(await post("/api/v1/deals", input)).toMatchObject({ http: 200, status: "CANCELLED" });
  });

  test.each([
    [{ price: 1 }, "price: unknown field"],
    [{ amountNano: "1" }, "amountNano:"],
    [{ payoutAddress: "nowhere" }, "payoutAddress:"],
  ])("refuses %o by name, and leaves the id free", async (change, detail) => {
    const input = newInput();
    const reply = await post("/api/v1/deals", { ...input, ...change });
    expect(reply).toMatchObject({ ...refused(400, "INVALID_INPUT"), detail: expect.stringContaining(detail) });
    expect((await post("/api/v1/deals", input)).http).toBe(200);
  });

  test("in conflict, after its workflow was terminated, leaves the deal running", async () => {
    const deal = await openDeal(world);
    await deal.handle.terminate();
    const reply = await post("/api/v1/deals", { ...deal.input, amountNano: 2e9 });
    expect(reply).toMatchObject(refused(409, "IDEMPOTENCY_CONFLICT"));
    expect((await deal.handle.describe()).status.name).toBe("TERMINATED");
    // Through Temporal alone, the conflict is found by a run that then fails.
    expect((await refusalOf(startDeal(world, { ...deal.input, amountNano: 2e9 }))).code).toBe("IDEMPOTENCY_CONFLICT");
    await world.until(async () => (await deal.handle.describe()).status.name === "RUNNING");
    expect((await command(deal.id, "cancel")).status).toBe("CANCELLED");
  });
});

describe("a command", () => {
  test("under a used key gives the first answer, or a conflict for another body, also after the end", async () => {
    const deal = await openDeal(world);
    await deal.fund();
    const first = await command(deal.id, "markDelivered", {}, "key");
    expect(first).toMatchObject({ http: 200, status: "DELIVERY_VERIFYING" });
    async function expectRepeatsToBeKnown() {
      expect(await command(deal.id, "markDelivered", { reason: null }, "key")).toEqual(first);
      const conflict = refused(409, "IDEMPOTENCY_CONFLICT");
      expect(await command(deal.id, "markDelivered", { reason: "other" }, "key")).toMatchObject(conflict);
      expect(await command(deal.id, "confirmDelivery", {}, "key")).toMatchObject(conflict);
    }
    await expectRepeatsToBeKnown();
    await command(deal.id, "confirmDelivery");
    await deal.finish();
    await expectRepeatsToBeKnown();
    expect(await command(deal.id, "confirmDelivery")).toMatchObject(refused(409, "INVALID_STATE"));
    expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  });

  test.each([
    ["one key", "tap", Array(6).fill(200)],
    ["no key", undefined, [200, ...Array(5).fill(409)]],
  ])("sent six times at once with %s takes effect once", async (_, key, statuses) => {
    const { id, notices } = await openDeal(world);
    const replies = await Promise.all(statuses.map(() => command(id, "cancel", {}, key)));
    expect(replies.map(({ http }) => http).sort()).toEqual(statuses);
    expect((await notices()).slice(2)).toEqual(["deal.cancelled"]);
  });

  test("for an unknown deal is 404 and starts no workflow", async () => {
    const id = randomUUID();
    expect(await command(id, "cancel")).toMatchObject(refused(404, "NOT_FOUND"));
    expect(await get(`/api/v1/deals/${id}`)).toMatchObject(refused(404, "NOT_FOUND"));
    await expect(world.client.workflow.getHandle(`deal:${id}`).describe()).rejects.toThrow("not found");
    expect(await command("17", "cancel")).toMatchObject(refused(400, "INVALID_INPUT"));
  });

  test("is the operator's only under /admin, where the actor may be left out", async () => {
    const { id } = await openDeal(world);
    const actor = { role: "operator", id: "on-call" };
    expect(await command(id, "cancel", { actor })).toMatchObject(refused(403, "FORBIDDEN"));
    expect(await post(`/api/v1/deals/${id}/cancel`)).toMatchObject(refused(400, "INVALID_INPUT"));
    expect(await post(`/admin/deals/${id}/cancel`, { actor: system })).toMatchObject(refused(403, "FORBIDDEN"));
    expect((await post(`/admin/deals/${id}/extendDeadline`, { actor, seconds: 5 })).http).toBe(200);
    expect((await post(`/admin/deals/${id}/cancel`, { reason: "Fraud" })).status).toBe("CANCELLED");

    const log = `/admin/audit_log?subjectId=${id.toUpperCase()}&actorRole=operator&limit=1`;
    const newest = await get(log);
    expect(newest.items).toMatchObject([{ action: "deal.cancelled", actor: { id: "admin" }, reason: "Fraud" }]);
    expect(await get(`${log}&cursor=${newest.nextCursor}`)).toMatchObject({ items: [{ actor }], nextCursor: null });
    expect((await get(`${log}&action=deal.deadlineExtended&from=2020-01-01T00:00:00Z`)).items).toMatchObject([
      { actor },
    ]);
    expect((await get(`${log}&to=2020-01-01T00:00:00Z`)).items).toEqual([]);
  });

  test("is UNAVAILABLE with no worker, as is opening", async () => {
    const caller = { temporal: world.client, taskQueue: "nobody-polls-this", timeoutMilliseconds: 1000 };
    const input = newInput();
    const target = { type: "deal", id: input.dealId } as const;
    await expect(callOpen(caller, target, input)).rejects.toMatchObject({ code: "UNAVAILABLE" });
    const cancel = { name: "cancel", argument: { actor: system } };
    await expect(callCommand(caller, target, cancel)).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });

  test("keeps its effect and its key while a long history continues as new", async () => {
    const deal = await openDeal(world);
    const { runId } = await deal.handle.describe();
    const extend = (key: number) => post(`/admin/deals/${deal.id}/extendDeadline`, { seconds: 1 }, `${key}`);
    const first = await extend(0);
    for (let key = 1; key < 25; key++) {
      const { version } = await extend(key);
      expect((await deal.view()).version).toBe(version);
    }
    expect((await world.client.workflow.getHandle(`deal:${deal.id}`, runId).describe()).status.name).toBe(
      "CONTINUED_AS_NEW",
    );
    expect(await extend(0)).toEqual(first);
    expect(Date.parse((await deal.view()).deadline) - Date.parse(deal.opened.deadline)).toBe(25_000);
    await deal.fund();
  });

  test("has a documented route for each audience", async () => {
    const { paths } = await get("/openapi.json");
    for (const name of Object.keys(dealCommandInputs)) {
      expect(paths[`/api/v1/deals/{id}/${name}`].post.requestBody).toBeDefined();
      expect(paths[`/admin/deals/{id}/${name}`].post.summary).toBeTruthy();
    }
  });
});

test("deals are listed newest first, by page and by filter", async () => {
  const ownerId = randomUUID();
  const [stuck, waiting] = [await openDeal(world, { ownerId }), await openDeal(world, { advertiserId: ownerId })];
  await stuck.fund();
  await stuck.command("cancel", "owner");
  await stuck.reaches({ waitingFor: "operator" });

  const ids = async (query: string) =>
    (await get(`/admin/deals?party=${ownerId}&${query}`)).items.map(({ dealId }) => dealId);
  const page = await get(`/api/v1/deals?party=${ownerId}&limit=1`);
  expect(page.items).toEqual([waiting.opened]);
  expect(await ids(`cursor=${page.nextCursor}`)).toEqual([stuck.id]);
  expect(await ids("status=SETTLING")).toEqual([stuck.id]);
  expect(await ids("waitingFor=payment")).toEqual([waiting.id]);
  expect(await ids("hasFailedTransfer=true")).toEqual([stuck.id]);
  expect(await ids("hasFailedTransfer=false")).toEqual([waiting.id]);
  expect(await get("/admin/deals?status=open")).toMatchObject(refused(400, "INVALID_INPUT"));
});

test("the relay posts all that /events lists, and a receiver that hangs delays no deal", async () => {
  await openDeal(world);
  const workflowId = "notice-relay";
  await world.client.workflow.start(systemWorkflows[workflowId], { workflowId, taskQueue: world.taskQueue });
  const { items } = await get("/api/v1/events?limit=1000");
  await expect.poll(() => receiver.requests.length).toBe(items.length);
  const posted = receiver.requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
  expect(posted).toEqual(expect.arrayContaining(items));

  receiverHangs = true;
  const deal = await openDeal(world);
  await expect.poll(() => receiver.requests.length).toBe(items.length + 1);
  await deal.fund();
  await deal.release();
  expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");
  expect(receiver.requests).toHaveLength(items.length + 1);
});
