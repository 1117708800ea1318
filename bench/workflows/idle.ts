import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { postgresProxy } from "../support/postgres-proxy.ts";
import { assertInEscrow, newDealInput, PRICE_NANO, repeat } from "./deals.ts";
import { measureOutage } from "./outage.ts";
import { FREE_KEY_CALLS_PER_SECOND, startRig } from "./rig.ts";
import { usageOf, workerMemory } from "./usage.ts";

const FEW = 10;
const OPENED_AT_ONCE = 24;
/** The loops run by the clock, so two windows differ by a few rounds of each. */
const THE_SAME = { atMost: 1.05 };

async function startWithDeals(bench: Bench, count: number) {
  const counter = postgresProxy(bench.defer);
  const env = { TONCENTER_REQUESTS_PER_SECOND: String(FREE_KEY_CALLS_PER_SECOND) };
  const rig = await startRig(bench, { env, through: counter.through });
  const deals = await repeat(count, OPENED_AT_ONCE, async (index) => {
    if (index > 0 && index % 1000 === 0) {
      bench.progress(`${index} deals, ${formatNumber((await workerMemory(rig)).residentMebibytes)} MiB`);
    }
    return rig.holdfast.deals.open(newDealInput());
  });

  async function watchIdle(windowSeconds: number) {
    await sleep(3000);
    const before = { calls: (await rig.chain.stats()).requests, statements: counter.statements };
    const { seconds, cpu } = await usageOf(rig, () => sleep(windowSeconds * 1000));
    return {
      statements: (counter.statements - before.statements) / seconds,
      calls: ((await rig.chain.stats()).requests - before.calls) / seconds,
      workerCpu: cpu.worker / seconds,
      temporalCpu: cpu.Temporal / seconds,
      ...(await workerMemory(rig)),
    };
  }
  return { rig, first: deals.slice(0, FEW), watchIdle };
}

async function run(bench: Bench): Promise<Figure[]> {
  // A whole minute takes in each Schedule that runs every minute.
  const [many, windowSeconds] = bench.isQuick ? [100, 5] : [10_000, 60];
  const { rig, first, watchIdle } = await startWithDeals(bench, many);
  const small = await startWithDeals(bench, FEW);
  const [withMany, withFew] = await Promise.all([watchIdle(windowSeconds), small.watchIdle(windowSeconds)]);
  const running = await rig.temporal.workflow.count("WorkflowType = 'deal' AND ExecutionStatus = 'Running'");
  assert.equal(running.count, many, "Not every deal has a running workflow");

  // The first deals have long left the worker's cache, so this also shows that they wake.
  const outage = await measureOutage(rig, first, many);
  await assertInEscrow(rig, BigInt(FEW) * PRICE_NANO);

  const both = (field: keyof typeof withFew) =>
    `${formatNumber(withMany[field])} with ${formatNumber(many)} open deals, ${formatNumber(withFew[field])} with ${FEW}`;
  const growth = (name: string, field: keyof typeof withFew) => ({
    name,
    value: withMany[field] / withFew[field],
    unit: "×",
    detail: both(field),
  });
  return [
    { ...growth("Idle TON Center calls a second", "calls"), target: THE_SAME },
    { ...growth("Idle database statements a second", "statements"), target: THE_SAME },
    growth("Idle worker's CPU, ms a second", "workerCpu"),
    growth("Idle Temporal's CPU, ms a second", "temporalCpu"),
    {
      name: "Worker's peak memory",
      value: withMany.peakMebibytes,
      unit: " MiB",
      target: { atMost: 1024 },
      detail: `at rest ${both("residentMebibytes")}`,
    },
    ...outage,
  ];
}

export const idle: Part = { name: "idle", summary: "the cost of 10,000 open deals against that of 10", run };
