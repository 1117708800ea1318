import { setTimeout as sleep } from "node:timers/promises";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { median, millisecondsOf, percentile } from "../support/statistics.ts";
import { assertInEscrow, fundingWatch, newDealInput, pay, repeat, TON } from "./deals.ts";
import { BLOCK_MILLISECONDS, startRig } from "./rig.ts";

const tiers = [
  { confirmations: 1, priceNano: 10n * TON },
  { confirmations: 3, priceNano: 500n * TON },
];
const POLL_MILLISECONDS = 10;

async function run(bench: Bench): Promise<Figure[]> {
  const samples = bench.isQuick ? 3 : 25;
  const rig = await startRig(bench);
  await rig.chain.configure({ autoMine: false });
  const funded = fundingWatch(rig, POLL_MILLISECONDS);

  const figures: Figure[] = [];
  for (const { confirmations, priceNano } of tiers) {
    const delays = await repeat(samples, 1, async () => {
      const deal = await rig.holdfast.deals.open(newDealInput(priceNano));
      await pay(rig, deal);
      // Or every block would fall at the same point between two of the watcher's polls.
      await sleep(Math.random() * BLOCK_MILLISECONDS);
      for (let block = 1; block < confirmations; block++) {
        await Promise.all([rig.chain.mine(), sleep(BLOCK_MILLISECONDS)]);
      }
      await rig.chain.mine();
      return millisecondsOf(() => funded(deal.dealId));
    });
    figures.push({
      name: `From confirmation ${confirmations} of ${confirmations} to FUNDED, p50`,
      value: median(delays),
      unit: " ms",
      target: { atMost: 2 * BLOCK_MILLISECONDS },
      detail: `p95 ${formatNumber(percentile(delays, 95))} ms`,
    });
  }
  await assertInEscrow(rig, BigInt(samples) * tiers.reduce((total, { priceNano }) => total + priceNano, 0n));
  return figures;
}

export const funding: Part = { name: "funding", summary: "from the confirming block to FUNDED", run };
