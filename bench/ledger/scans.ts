import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench } from "../support/part.ts";
import { alternate, median, medianRatio } from "../support/statistics.ts";
import { type History, openHistory, vacuum } from "./history.ts";
import type { ScanName, ScanResult } from "./scan-process.ts";

/** Left to itself, V8 lets garbage pile up the longer it runs. Under this cap, a scan that kept its rows would crash. */
const heapCap = ["--max-old-space-size=96", "--max-semi-space-size=8"];

/** Linear time and flat memory, with the same allowance of a half as a single call has. */
const quantities = [
  { field: "seconds", name: "time", unit: "s", atMost: 15 },
  { field: "peakMebibytes", name: "peak memory", unit: "MiB", atMost: 1.5 },
] as const;

async function scan(name: ScanName, { traffic, size }: History): Promise<ScanResult> {
  const args = [...heapCap, join(import.meta.dirname, "scan-process.ts"), name, `${size}`];
  const env = { ...process.env, DATABASE_URL: traffic.side.url };
  return JSON.parse((await promisify(execFile)(process.execPath, args, { env })).stdout);
}

export async function measureScans(bench: Bench): Promise<Figure[]> {
  const [size, rounds] = bench.isQuick ? [1_000, 1] : [20_000, 3];
  const histories = [await openHistory(bench, size), await openHistory(bench, 10 * size)];
  bench.progress("sealing");
  for (const history of histories) {
    await history.ledger.seal();
    await vacuum(history);
  }
  const figures: Figure[] = [];
  for (const name of ["Reconciliation", "Export"] as const) {
    bench.progress(name);
    const results = await alternate(histories, rounds, (history) => scan(name, history));
    for (const { field, unit, atMost, name: quantity } of quantities) {
      const [small = [], large = []] = results.map((side) => side.map((result) => result[field]));
      figures.push({
        name: `${name}, ${quantity}`,
        value: medianRatio(large, small),
        unit: "×",
        target: { atMost },
        detail: `${formatNumber(median(small))} ${unit}, then ${formatNumber(median(large))} ${unit}`,
      });
    }
  }
  return figures;
}
