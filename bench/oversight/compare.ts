import { execFile } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { type Figure, formatNumber } from "../support/figures.ts";
import { queryOnce } from "../support/postgres.ts";
import { alternate, median, medianRatio } from "../support/statistics.ts";
import type { CheckCost, CheckName } from "./check-process.ts";

export type Side = { url: string; argument: string };
export type Quantity = { field: keyof CheckCost | "rows"; name: string; unit?: string; atMost?: number };

/** Left to itself, V8 lets garbage pile up the longer it runs. */
const heapCap = ["--max-old-space-size=128", "--max-semi-space-size=8"];

/** A connection reports what it has read as it closes. */
async function rowsRead(url: string): Promise<number> {
  const others = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend'";
  while ((await queryOnce(url, others)).length > 1) await sleep(100);
  const [read] = await queryOnce<{ rows: string }>(
    url,
    `SELECT (SELECT sum(seq_tup_read) FROM pg_stat_user_tables) + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes) AS rows`,
  );
  return Number(read?.rows);
}

async function costOf(check: CheckName, { url, argument }: Side) {
  const before = await rowsRead(url);
  const args = [...heapCap, join(import.meta.dirname, "check-process.ts"), check, argument];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: { ...process.env, DATABASE_URL: url } });
  return { ...(JSON.parse(stdout) as CheckCost), rows: (await rowsRead(url)) - before };
}

/** What a check costs on the second side, against the first. */
export async function compare(
  check: CheckName,
  sides: Side[],
  rounds: number,
  quantities: Quantity[],
): Promise<Figure[]> {
  const results = await alternate(sides, rounds, (side) => costOf(check, side));
  return quantities.map(({ field, name, unit = "", atMost }) => {
    const [small = [], large = []] = results.map((side) => side.map((result) => result[field]));
    const detail = `${formatNumber(median(small))}${unit}, then ${formatNumber(median(large))}${unit}`;
    return { name, value: medianRatio(large, small), unit: "×", detail, ...(atMost && { target: { atMost } }) };
  });
}
