import { migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { seal } from "../../src/ledger/api/index.ts";
import { planRun } from "../../src/oversight/reconciliation/incremental/checkpoint.ts";
import { formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { queryOnce } from "../support/postgres.ts";
import { compare, type Side } from "./compare.ts";
import { storeFinishedDeals } from "./finished-deals.ts";

/** The checkpoint is stored without the full run that would have come before it. */
async function prepare(bench: Bench, finished: number, added: number): Promise<Side> {
  bench.progress(`storing ${formatNumber(finished)} finished deals, a checkpoint and ${formatNumber(added)} more`);
  const url = await bench.createDatabase();
  await migrate(url);
  const db = await openDatabase({ databaseUrl: url, statementTimeoutMilliseconds: 600_000 });
  try {
    await storeFinishedDeals(db, 0, finished);
    await seal(db);
    await (await planRun(db, "full")).storeCheckpoint();
    await storeFinishedDeals(db, finished, finished + added);
    await seal(db);
  } finally {
    await db.end();
  }
  await queryOnce(url, "VACUUM ANALYZE");
  return { url, argument: String(finished + added) };
}

export const reconciliation: Part = {
  name: "reconciliation",
  summary: "a scheduled run after 1,000 new deals, less its slice, with 1,000,000 finished against 100,000",
  async run(bench) {
    const size = bench.size ?? (bench.isQuick ? 1000 : 1_000_000);
    const added = Math.min(1000, Math.ceil(size / 100));
    const sides = [await prepare(bench, Math.ceil(size / 10), added), await prepare(bench, size, added)];
    return compare("reconciliation", sides, bench.isQuick ? 1 : 3, [
      { field: "seconds", name: "Time", unit: " s", atMost: 1.5 },
      { field: "peakMebibytes", name: "Peak memory", unit: " MiB", atMost: 1.5 },
      { field: "calls", name: "Chain calls", atMost: 1.5 },
      { field: "rows", name: "Rows read" },
    ]);
  },
};
