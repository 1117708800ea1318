import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { checkFloats } from "../../src/treasury/floats/index.ts";
import { type Arena, createArena } from "../support/matchmaking.ts";

const [mtnPhone, airtelPhone] = ["256772900001", "256702900002"];
let arena: Arena;

beforeAll(async () => {
  arena = await createArena({ env: { FLOAT_RESERVE: "10000" } });
});
afterEach(() => arena.expectSoundBooks());
afterAll(() => arena.close());

async function floats(providers = arena.services.matchmaking.providers) {
  await checkFloats({ ...arena.services.matchmaking, providers });
  return Object.fromEntries((await arena.get("/admin/floats")).items.map((float) => [float.provider, float]));
}
const alerts = () =>
  arena.notices("provider", "airtel").then((types) => types.filter((type) => type.includes("float")));
const record = (kind: string, amount: number, key: string, provider = "mtn") =>
  arena.post("/admin/floats/movements", { provider, kind, amount, reason: "In the portal" }, key);

test("money that came in at MTN is owed and paid at Airtel once an Airtel player wins it", async () => {
  await Promise.all([arena.momo.setFloat("mtn", 50_000n), arena.momo.setFloat("airtel", 20_000n)]);
  const first = await arena.post(`/player/${mtnPhone}/stake`, { amount: 5000 }, "a");
  await arena.shows(`/queue/${first.queueId}`, { status: "queued" });
  expect(await floats()).toMatchObject({
    mtn: { balance: "50000", collectionBalance: "6000", owed: "5000", withdrawable: "0" },
    airtel: { balance: "20000", collectionBalance: null, owed: "0" },
  });

  await arena.momo.setOutcome(airtelPhone, "pending");
  const second = await arena.post(`/player/${airtelPhone}/stake`, { amount: 5000 }, "b");
  await arena.requested(`stake:${second.queueId}`);
  const callback = () =>
    arena.app.inject({
      method: "POST",
      url: "/airtel/callback",
      payload: { transaction: { id: second.paymentId.replaceAll("-", ""), status_code: "TF" } },
    });
  await arena.momo.setOutcome(airtelPhone, "succeed");
  expect((await callback()).statusCode).toBe(200);
  expect(await arena.rows`SELECT callbacks FROM momo_payments WHERE id = ${second.paymentId}`).toEqual([
    { callbacks: 1 },
  ]);
  const { sessionId, playerId } = await arena.shows(`/queue/${second.queueId}`, { status: "matched" });
  expect(await floats()).toMatchObject({ mtn: { owed: "5000" }, airtel: { owed: "5000", balance: "26000" } });

  await arena.post(`/sessions/${sessionId}/result`, { outcome: "win", winnerId: playerId });
  await arena.post("/admin/payments/pause", { reason: "To keep a withdrawal pending" });
  const { withdrawalId } = await arena.post(`/player/${airtelPhone}/withdraw`, { amount: 3000 }, "c");
  expect(await floats()).toMatchObject({ mtn: { owed: "0" }, airtel: { owed: "8500", withdrawable: "8500" } });
  const rerouted = { ...arena.services.matchmaking.providers, prefixes: { mtn: ["7"], airtel: ["75"] } };
  expect(await floats(rerouted)).toMatchObject({ mtn: { owed: "5500" }, airtel: { owed: "3000" } });

  await arena.post("/admin/payments/resume", { reason: "Done" });
  expect(await arena.result(`withdrawal:${withdrawalId}`)).toMatchObject({ status: "completed" });
  expect((await arena.momo.payments(airtelPhone)).map(({ provider }) => provider)).toEqual(["airtel", "airtel"]);
  expect((await floats()).airtel).toMatchObject({ balance: "23000", owed: "5500", lowSince: null });
  const metrics = (await arena.app.inject("/metrics")).body;
  expect(metrics).toContain('holdfast_momo_float_balance{provider="airtel",wallet="disbursement"} 23000\n');
  expect(metrics).toContain('holdfast_momo_float_owed{provider="airtel"} 5500\n');
});

test("a float that falls below what it owes and the reserve raises one alert for each spell", async () => {
  const alertsAt = async (balance: bigint) => {
    await arena.momo.setFloat("airtel", balance);
    await floats();
    return (await alerts()).length;
  };
  const counts = [];
  for (const balance of [15_500n, 15_499n, 9000n, 15_600n, 15_000n, 30_000n, 15_000n])
    counts.push(await alertsAt(balance));
  expect(counts).toEqual([0, 1, 1, 1, 1, 1, 2]);
  expect((await arena.get("/admin/console/overview")).attention.lowFloats.count).toBe(1);
});

test("a provider that does not answer keeps its last balance, and does not hide the other's", async () => {
  await arena.momo.configure({ provider: "airtel", down: true });
  await arena.momo.setFloat("mtn", 70_000n);
  expect(await floats()).toMatchObject({
    mtn: { balance: "70000", problem: null },
    airtel: { balance: "15000", problem: expect.stringContaining("503") },
  });
  await arena.momo.calm();
});

test("an operator records revenue taken out and float put in, once, and never takes players' money", async () => {
  const revenue = async () => (await arena.get("/admin/console/takings")).UGX.map((day) => day.revenue).join();
  const earned = await revenue();
  expect(await arena.ugx("PLATFORM")).toBe(3500n);
  const rivals = await Promise.all([record("revenueOut", 3000, "one"), record("revenueOut", 3000, "two")]);
  expect(rivals.map(({ code }) => code).sort()).toEqual(["INSUFFICIENT_FUNDS", undefined]);

  const topUp = await record("floatIn", 100_000, "top-up", "airtel");
  expect(await record("floatIn", 100_000, "top-up", "airtel")).toEqual(topUp);
  expect((await record("floatIn", 100_000, "top-up", "mtn")).code).toBe("IDEMPOTENCY_CONFLICT");
  expect((await record("floatIn", 1, "other", "utl")).detail).toContain("provider: must be mtn or airtel");

  expect([await arena.ugx("PLATFORM"), await arena.ugx("EXTERNAL_MOMO")]).toEqual([100_500n, -106_000n]);
  expect((await arena.get("/admin/floats/movements")).items).toMatchObject([topUp, { kind: "revenueOut" }]);
  expect(await revenue()).toBe(earned);
});
