import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { median } from "../support/statistics.ts";
import { repeat } from "./deals.ts";
import { temporaryFolder } from "./rig.ts";

/** The demo then plays a deal and a match, and its exit code says whether their money ended right. */
async function secondsUntilReady(bench: Bench, dataDir: string): Promise<number> {
  const startedAt = performance.now();
  const npm = spawn("npm", ["start", "--", "--data-dir", dataDir, "--random-ports", "--exit"], {
    cwd: fileURLToPath(new URL("../..", import.meta.url)),
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(npm, "close");
  bench.defer(() => npm.kill() && closed);
  let seconds = Number.NaN;
  for await (const line of createInterface(npm.stdout)) {
    if (line.startsWith("Holdfast is ready")) seconds = (performance.now() - startedAt) / 1000;
  }
  assert.equal((await closed)[0], 0, "npm start or its demo failed");
  return seconds;
}

async function run(bench: Bench): Promise<Figure[]> {
  const dataDir = await temporaryFolder(bench);
  const [first = Number.NaN, ...warm] = await repeat(bench.isQuick ? 2 : 4, 1, () => secondsUntilReady(bench, dataDir));
  const detail = `with a new data folder: ${formatNumber(first)} s`;
  return [{ name: "A warm npm start, until ready", value: median(warm), unit: " s", target: { atMost: 10 }, detail }];
}

export const start: Part = { name: "start", summary: "a warm npm start", run };
