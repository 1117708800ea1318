import { setTimeout as sleep } from "node:timers/promises";
import { readCursor } from "../../src/rails/ton/watch/cursor.ts";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { median } from "../support/statistics.ts";
import { assertInEscrow, fundingWatch, newDealInput, PRICE_NANO, pay, repeat } from "./deals.ts";
import { measureOutage, STRANGERS_PER_BLOCK } from "./outage.ts";
import { FREE_KEY_CALLS_PER_SECOND, startRig } from "./rig.ts";
import { usageOf } from "./usage.ts";

const PAID_IN_OUTAGE = 50;
const SAMPLES_PER_SECOND = 4;
/** Two seconds of blocks. A watcher that is a tenth too slow is further behind within half a minute. */
const KEEPING_UP = { atMost: 5 };

async function run(bench: Bench): Promise<Figure[]> {
  const seconds = bench.isQuick ? 5 : 30;
  const rig = await startRig(bench, { env: { TONCENTER_REQUESTS_PER_SECOND: String(FREE_KEY_CALLS_PER_SECOND) } });
  const { chain } = rig;
  const deals = await repeat(seconds + PAID_IN_OUTAGE, 10, () => rig.holdfast.deals.open(newDealInput()));
  const funded = fundingWatch(rig);

  await chain.configure({ padBlocks: STRANGERS_PER_BLOCK });
  const before = await chain.stats();
  const lags: number[] = [];
  const usage = await usageOf(rig, async () => {
    for (const deal of deals.slice(0, seconds)) {
      await pay(rig, deal);
      await repeat(SAMPLES_PER_SECOND, 1, async () => {
        await sleep(1000 / SAMPLES_PER_SECOND);
        const [{ head }, { blockSeqno }] = await Promise.all([chain.stats(), readCursor(rig.db)]);
        lags.push(head - (blockSeqno ?? 0));
      });
    }
  });
  const after = await chain.stats();
  await Promise.all(deals.slice(0, seconds).map(({ dealId }) => funded(dealId)));
  const outage = await measureOutage(rig, deals.slice(seconds), deals.length);
  await assertInEscrow(rig, BigInt(deals.length) * PRICE_NANO);

  const perSecond = (count: number) => count / usage.seconds;
  return [
    {
      name: "Most blocks behind the head",
      value: Math.max(...lags),
      target: KEEPING_UP,
      detail: `p50 ${median(lags)}, at ${formatNumber(perSecond(after.head - before.head))} blocks a second`,
    },
    {
      name: "TON Center calls a second",
      value: perSecond(after.requests - before.requests),
      target: { atMost: FREE_KEY_CALLS_PER_SECOND },
    },
    {
      name: "Worker's CPU a second",
      value: perSecond(usage.cpu.worker),
      unit: " ms",
      detail: `the simulators': ${formatNumber(perSecond(usage.cpu.simulators))}`,
    },
    ...outage,
  ];
}

export const watcher: Part = { name: "watcher", summary: "full blocks and an outage, on the free key", run };
