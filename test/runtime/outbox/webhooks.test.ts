import { randomBytes } from "node:crypto";
import { sql } from "slonik";
import { Webhook } from "standardwebhooks";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { createLogger } from "../../../src/common/log.ts";
import { pointAtStack } from "../../../src/dev/stack/environment.ts";
import { oldestUndeliveredSeconds } from "../../../src/runtime/outbox/backlog.ts";
import { createDelivery, type Lane } from "../../../src/runtime/outbox/delivery.ts";
import { alert } from "../../../src/runtime/outbox/events.ts";
import { listEvents } from "../../../src/runtime/outbox/feed.ts";
import { addEvents } from "../../../src/runtime/outbox/store.ts";
import { createWebhook } from "../../../src/runtime/outbox/webhook.ts";
import { readSettings } from "../../../src/settings/read.ts";
import { webhookSettings } from "../../../src/settings/webhook.ts";
import { startLocalServer } from "../../rails/ton/local-server.ts";
import { createTestDatabase, type TestDatabase } from "../../support/database.ts";

const secret = `whsec_${randomBytes(32).toString("base64")}`;
const event = (id, type = "deal.funded") => ({
  key: `deal:${id}:${type}`,
  type,
  data: { id },
  occurredAt: new Date(),
});
const many = (count: number, type?: string) => Array.from({ length: count }, (_, id) => event(id, type));

describe("with an outbox", () => {
  let database: TestDatabase;
  let receiver: Awaited<ReturnType<typeof startLocalServer>> | undefined;
  beforeEach(async () => {
    database = await createTestDatabase();
  });
  afterEach(() => {
    receiver?.close();
    return database.close();
  });

  const add = (events) => database.db.transaction((tx) => addEvents(tx, events));
  const undelivered = () =>
    database.db.any(sql.unsafe`
      SELECT type, failures, last_failure, round(extract(epoch FROM retry_at - now()) / 60) AS wait_minutes
      FROM notification_outbox WHERE delivered_at IS NULL`);
  const makeRetriesDue = () => database.db.query(sql.unsafe`UPDATE notification_outbox SET retry_at = now()`);

  async function deliverTo(answer) {
    receiver = await startLocalServer(answer);
    const send = createWebhook({ url: `${receiver.url}/hook`, secret, timeoutSeconds: 2 });
    const run = createDelivery({ db: database.db, log: createLogger("silent"), send });
    return { requests: receiver.requests, round: (lane: Lane = "new") => run(lane, new AbortController().signal) };
  }

  test("an alert is posted once, signed, just as the list shows it", async () => {
    const raised = alert("jetton_notice", "1", { message: '"<b>" 🎉', amountNano: 2n ** 62n });
    await add([raised]);
    await add([raised]);
    expect(await oldestUndeliveredSeconds(database.db)).toBeGreaterThan(0);
    const { requests, round } = await deliverTo(() => ({ status: 204, body: "" }));
    await round();
    await round();

    const { items } = await listEvents(database.db, { limit: 10 });
    expect(requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers))).toEqual(items);
    expect(items).toEqual([
      {
        id: requests[0].headers["webhook-id"],
        type: "alert.jetton_notice",
        timestamp: raised.occurredAt.toISOString(),
        data: { message: '"<b>" 🎉', amountNano: "4611686018427387904" },
      },
    ]);
    expect(await oldestUndeliveredSeconds(database.db)).toBe(0);
  });

  test.each([
    ["answered 500", { status: 500, body: "" }],
    ["answered 307", { status: 307, headers: { location: "/elsewhere" }, body: "" }],
    ["did not answer within 2 s", "hang"],
    ["could not be reached", "reset"],
  ])("a receiver that %s gets the same event again", async (reason, answer) => {
    await add([event(1)]);
    const { requests, round } = await deliverTo((_, index) => (index === 0 ? answer : { body: "" }));
    await round();
    expect(await undelivered()).toMatchObject([{ failures: 1, lastFailure: expect.stringContaining(reason) }]);
    await makeRetriesDue();
    await round("retries");
    expect(await undelivered()).toEqual([]);
    expect(requests.map(({ url, body }) => [url.pathname, body])).toEqual(Array(2).fill(["/hook", requests[0].body]));
  });

  test("the back-off stops growing at an hour, and never gives up", async () => {
    await add([event(1)]);
    await database.db.query(sql.unsafe`UPDATE notification_outbox SET failures = 100000, retry_at = now()`);
    const { requests, round } = await deliverTo(() => ({ status: 410, body: "" }));
    await round("retries");
    await round("retries");
    expect(requests).toHaveLength(1);
    expect(await undelivered()).toMatchObject([{ failures: 100_001, waitMinutes: 60n }]);
  });

  test("a dead receiver is only probed, and gets the whole backlog once it is back", async () => {
    await add(many(300));
    let status = 503;
    const { requests, round } = await deliverTo(() => ({ status, body: "" }));
    const pauses = [await round()];
    const firstBurst = requests.length;
    for (let probe = 0; probe < 6; probe++) pauses.push(await round());
    expect(firstBurst).toBeLessThan(16);
    expect(requests).toHaveLength(firstBurst + 6);
    expect(pauses).toEqual([1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]);

    status = 200;
    await makeRetriesDue();
    for (const lane of ["new", "retries"] as const) while ((await round(lane)) === 0);
    expect(await undelivered()).toEqual([]);
  });

  test("a long run of events that are always rejected does not block a later one", async () => {
    await add([...many(200, "deal.accepted"), event("last")]);
    const { round } = await deliverTo(({ body }) => ({ status: body.includes("accepted") ? 500 : 200, body: "" }));
    for (let count = 0; count < 3; count++) await round();
    expect((await undelivered()).map(({ type }) => type)).toEqual(Array(200).fill("deal.accepted"));
  });

  test("eight requests run at once, and one subject's events go in order", async () => {
    await add([...many(20, "first"), ...many(20, "second")]);
    const { promise: eightAreOpen, resolve } = Promise.withResolvers<void>();
    const [open, seen, counts] = [new Set(), [], []];
    const { round } = await deliverTo(async ({ body }) => {
      const { type, data } = JSON.parse(body);
      seen.push([data.id, open.has(data.id) ? "overlap" : type]);
      if (counts[counts.push(open.add(data.id).size) - 1] === 8) resolve();
      await eightAreOpen;
      open.delete(data.id);
      return { body: "" };
    });
    await round();
    expect(Math.max(...counts)).toBe(8);
    const typesBySubject = [...Map.groupBy(seen, ([id]) => id).values()].map((each) => each.map(([, type]) => type));
    expect(typesBySubject).toEqual(Array(20).fill(["first", "second"]));
  });

  test("the list never skips an event that committed late, and has a cursor at its end", async () => {
    const after = (cursor: string) => listEvents(database.db, { limit: 10, cursor: BigInt(cursor) });
    expect(await listEvents(database.db, { limit: 10 })).toEqual({ items: [], nextCursor: "0" });
    const [inserted, mayCommit] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const slow = database.db.transaction(async (tx) => {
      await addEvents(tx, [event("slow")]).finally(inserted.resolve);
      await mayCommit.promise;
    });
    await inserted.promise;
    await add([event("fast")]);
    const first = await after("0").finally(mayCommit.resolve);
    await slow;
    const second = await after(first.nextCursor);
    expect([first, second].map(({ items }) => items.map(({ data }) => data.id))).toEqual([["fast"], ["slow"]]);
    expect(await after(second.nextCursor)).toEqual({ items: [], nextCursor: second.nextCursor });
    await expect(after("99")).rejects.toThrow("past the end");
  });

  test("pollers beside writers each see every event once, in one order", async () => {
    async function poll() {
      const ids = [];
      for (let cursor = 0n; ids.length < 60; ) {
        const page = await listEvents(database.db, { limit: 7, cursor });
        ids.push(...page.items.map(({ data }) => data.id));
        cursor = BigInt(page.nextCursor);
      }
      return ids;
    }
    const [a, b, c] = await Promise.all([poll(), poll(), poll(), ...many(60).map((each) => add([each]))]);
    expect([new Set(a).size, b, c]).toEqual([60, a, a]);
  });
});

test.each([
  [{ WEBHOOK_URL: "http://127.0.0.1/hook" }, "WEBHOOK_SECRET: is required with WEBHOOK_URL"],
  [{ WEBHOOK_URL: "http://127.0.0.1/hook", WEBHOOK_SECRET: "whsec_c2hvcnQ=" }, "WEBHOOK_SECRET: must be whsec_"],
  [{ WEBHOOK_URL: "http://a:b@127.0.0.1/hook", WEBHOOK_SECRET: secret }, "WEBHOOK_URL: must not hold a user"],
  [{ WEBHOOK_URL: "nowhere", WEBHOOK_SECRET: secret }, "WEBHOOK_URL: must be an http"],
])("bad webhook settings are refused by name (%#)", (env, problem) => {
  expect(() => readSettings(env, { webhook: webhookSettings })).toThrow(problem);
});

test("the local stack keeps a receiver only if it is on this machine", () => {
  const kept = (url: string) => pointAtStack({ WEBHOOK_URL: url }, {}).WEBHOOK_URL === url;
  const urls = ["http://localhost:3000/a", "http://127.0.0.1/", "https://backend.example/"];
  expect(urls.map(kept)).toEqual([true, true, false]);
});
