import { MAX_BATCH_TRANSFERS } from "../../src/ledger/api/inputs.ts";
import type { Ledger } from "../../src/ledger/index.ts";
import { formatNumber } from "../support/figures.ts";
import type { Bench } from "../support/part.ts";
import { queryOnce } from "../support/postgres.ts";
import { openHoldfast, payment } from "./holdfast.ts";
import { draw, Traffic } from "./traffic.ts";

const TRANSFERS_AN_ACCOUNT = 500;

export type History = { ledger: Ledger; traffic: Traffic; size: number; startedAt: Date; endedAt: Date };

/** A ledger filled through its own write path. Accounts grow with it, and the first pays in every other transfer. */
export async function openHistory(bench: Bench, size: number): Promise<History> {
  bench.progress(`storing ${formatNumber(size)} transfers`);
  const side = await openHoldfast(bench);
  const traffic = await Traffic.open(side, size / TRANSFERS_AN_ACCOUNT);
  const startedAt = new Date();
  for (let stored = 0; stored < size; stored += MAX_BATCH_TRANSFERS) {
    const drawn = Array.from({ length: MAX_BATCH_TRANSFERS }, (_, place) => draw(traffic.accounts, place % 2 === 0));
    const results = await side.ledger.batch({ transfers: drawn.map((transfer) => payment(...transfer)) });
    for (const [place, transfer] of drawn.entries()) {
      const result = results[place];
      if (result?.status !== "applied") throw new Error(`A transfer was ${result?.status}`);
      traffic.acknowledge(result.txRef, ...transfer);
    }
  }
  return { ledger: side.ledger, traffic, size, startedAt, endedAt: new Date() };
}

/** Does now what autovacuum would otherwise do in the middle of a round. */
export async function vacuum({ traffic }: History): Promise<void> {
  await queryOnce(traffic.side.url, "VACUUM ANALYZE");
}
