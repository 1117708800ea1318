import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { buildServer } from "../../src/http/server/server.ts";
import { gauges } from "../../src/oversight/metrics/gauges.ts";
import { holdingsCheck } from "../../src/oversight/reconciliation/checks/holdings.ts";
import { reconcile } from "../../src/oversight/reconciliation/run.ts";
import { checkFloats } from "../../src/treasury/floats/index.ts";
import { readProjectFile } from "../deploy/compose-file.ts";
import { openDeal, TON } from "../support/deals.ts";
import { type Arena, createArena } from "../support/matchmaking.ts";

let arena: Arena;
beforeAll(async () => {
  arena = await createArena({ server: "dev" });
});
afterAll(() => arena.close());

async function scrape(): Promise<Record<string, string>> {
  const lines = (await arena.app.inject("/metrics")).body.matchAll(/^holdfast_(.+) (\S+)$/gm);
  return Object.fromEntries([...lines].map(([, series, value]) => [series, value]));
}
const shows = (wanted: object) => expect.poll(scrape).toMatchObject(wanted);

test("the figures follow deals, payments, a pause and a reconciliation, to the last nanoTON", async () => {
  await shows({ 'funds_held{asset="TON"}': "0", payments_paused: "0", workers: "1" });
  // Above 2^53, where a float has no odd numbers.
  const huge = 2n ** 53n + 1n;
  const reviewed = await openDeal(arena, { amountNano: huge });
  await reviewed.pay();
  await reviewed.reaches({ waitingFor: "depositReview" });
  const deal = await openDeal(arena);
  await deal.fund();
  await deal.release();

  const [paid, silent, broke] = [await arena.newPlayer(), await arena.newPlayer(), await arena.newPlayer()];
  await Promise.all([silent.answers("pending"), broke.answers("fail")]);
  await Promise.all([paid.join(5000), silent.stake(6000), broke.join(7000, "payment_failed")]);
  await reconcile({ ...arena.services.core, signal: new AbortController().signal }, [holdingsCheck], randomUUID());
  await arena.post("/admin/payments/pause", { reason: "a drill" });
  await arena.db.query(
    sql.unsafe`INSERT INTO wakeups (workflow_id, due_at) VALUES ('deal:x', now() - interval '1 hour')`,
  );
  await shows({
    'funds_held{asset="TON"}': String(huge + 10n * TON),
    'funds_held{asset="UGX"}': "5000",
    'platform_funds{asset="UGX"}': "1000",
    'ton_transfers{status="pending",purpose="payout"}': "1",
    'ton_transfers{status="failed",purpose="payout"}': "0",
    'momo_payments_pending{kind="collection"}': "1",
    'momo_payments_failed_last_hour{kind="collection"}': "1",
    'momo_payments_pending{kind="disbursement"}': "0",
    'deals_waiting{waiting_for="depositReview"}': "1",
    'reconciliation_findings{check="chain"}': "0",
    wakeup_oldest_due_seconds: expect.stringMatching(/^3[67]\d\d/),
    payments_paused: "1",
  });

  await arena.db.query(sql.unsafe`
    WITH lag AS (UPDATE ton_cursor SET read_through = now() - interval '2 hours'),
      outbox AS (UPDATE notification_outbox SET created_at = now() - interval '2 hours'),
      transfers AS (UPDATE ton_transfers SET status_changed_at = now() - interval '2 hours')
    UPDATE reconciliation_reports SET finished_at = now() - interval '2 hours',
      checks = '[{"check": "chain", "complete": true, "findingCount": 3, "figures": {}}]'`);
  const twoHours = expect.stringMatching(/^7[23]\d\d/);
  await shows({
    watcher_lag_seconds: twoHours,
    outbox_oldest_undelivered_seconds: twoHours,
    ton_transfer_oldest_pending_seconds: twoHours,
    reconciliation_age_seconds: twoHours,
    'reconciliation_findings{check="chain"}': "3",
  });
});

test("requests are timed by route, never by URL", async () => {
  await arena.get("/nowhere/256772000001");
  const series = Object.keys(await scrape());
  expect(series).toContain(
    'http_request_duration_seconds_count{method="GET",route="/api/v1/player/:phone",status="200"}',
  );
  expect(series.join()).not.toContain("256772");
});

test("each alert names metrics and labels that a scrape has, and the manual has every alert and gauge", async () => {
  await checkFloats(arena.services.matchmaking);
  await shows({ 'momo_float_low{provider="airtel"}': "0" });
  const series = Object.keys(await scrape());
  const manual = readProjectFile("docs/operations/monitoring.md");
  const { rules } = parse(readProjectFile("deploy/alerts.yml")).groups[0];
  for (const { alert, expr } of rules) {
    const selectors = [...expr.matchAll(/holdfast_(\w+)(\{.*?\})?/g)];
    if (alert !== "HoldfastDown") expect(selectors, alert).not.toEqual([]);
    for (const [, name, labels = ""] of selectors) {
      const found = series.find((one) => one.split("{")[0] === name);
      expect(found, `${alert}: ${name}`).toBeDefined();
      for (const [, label] of `${labels} ${expr}`.matchAll(/(?:[{,]|by \()(?!job)(\w+)[=!)]/g))
        expect(found, alert).toContain(`${label}=`);
    }
    expect(manual).toContain(`\`${alert}\``);
  }
  for (const name of Object.keys(gauges)) expect(manual).toContain(`\`holdfast_${name}\``);
});

test("they are for this machine alone, or for whoever has METRICS_TOKEN", async () => {
  const status = async (app, request) => (await app.inject({ url: "/metrics", ...request })).statusCode;
  const remote = { remoteAddress: "10.0.0.1" };
  expect(await status(arena.app, { remoteAddress: "::ffff:127.0.0.1" })).toBe(200);
  expect(await status(arena.app, remote)).toBe(403);
  expect(await status(arena.app, { headers: { "x-forwarded-for": "127.0.0.1" } })).toBe(403);

  const tokens = { apiToken: "api", adminToken: "admin", metricsToken: "metrics" };
  const guarded = await buildServer({ ...arena.services.core, env: arena.env }, tokens);
  expect(await status(guarded, {})).toBe(401);
  expect(await status(guarded, { ...remote, headers: { authorization: "Bearer metrics" } })).toBe(200);
  await guarded.close();
});
