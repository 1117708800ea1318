import { setTimeout as sleep } from "node:timers/promises";
import type { DealView } from "../../src/client/index.ts";
import { readCursor } from "../../src/rails/ton/watch/cursor.ts";
import { type Figure, formatNumber } from "../support/figures.ts";
import { fundingWatch, pay, until } from "./deals.ts";
import { BLOCK_MILLISECONDS, FREE_KEY_CALLS_PER_SECOND, type Rig } from "./rig.ts";

const OUTAGE_SECONDS = 3600;
const OUTAGE_BLOCKS = (OUTAGE_SECONDS * 1000) / BLOCK_MILLISECONDS;

export const STRANGERS_PER_BLOCK = 1000;

/** TON Center is down while the chain makes an hour's full blocks, in the middle of which these deals are paid. */
export async function measureOutage(rig: Rig, unpaid: readonly DealView[], wallets: number): Promise<Figure[]> {
  const { chain, db } = rig;
  await chain.configure({ down: true, padBlocks: STRANGERS_PER_BLOCK });
  await chain.mine(OUTAGE_BLOCKS / 2, OUTAGE_SECONDS / 2);
  for (const deal of unpaid) await pay(rig, deal);
  await chain.mine(OUTAGE_BLOCKS / 2, OUTAGE_SECONDS / 2);
  // Long enough for the watcher to be backing off.
  await sleep(5000);

  await chain.configure({ down: false });
  const startedAt = performance.now();
  const before = await chain.stats();
  const funded = fundingWatch(rig);
  await Promise.all(unpaid.map(({ dealId }) => funded(dealId)));
  await until("the watcher to reach the head", async () => {
    const { head } = await chain.stats();
    return ((await readCursor(db)).blockSeqno ?? 0) >= head - 2;
  });
  const calls = (await chain.stats()).requests - before.requests;
  const seconds = (performance.now() - startedAt) / 1000;
  const detail = `${formatNumber(OUTAGE_BLOCKS)} blocks, ${formatNumber(wallets)} wallets, ${unpaid.length} deposits`;
  return [
    { name: "Catching up after an hour's outage", value: seconds, unit: " s", detail },
    {
      name: "TON Center calls a second meanwhile",
      // The limit allows a second's calls at the start of each second, the last one too.
      value: calls / Math.ceil(seconds),
      target: { atMost: FREE_KEY_CALLS_PER_SECOND },
      detail: `${calls} calls`,
    },
  ];
}
