import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench } from "../support/part.ts";
import { alternate, median, medianRatio, percentile } from "../support/statistics.ts";
import { openHoldfast } from "./holdfast.ts";
import { openBaseline, openPgledger } from "./rivals.ts";
import { storedBytes } from "./side.ts";
import { type Round, Traffic } from "./traffic.ts";

const ACCOUNTS = 50;

/** `atLeast` is the target against pgledger. */
const loads = [
  { name: "50 accounts, 20 callers", callers: 20, isHot: false, atLeast: 3.5 },
  { name: "One hot account, 20 callers", callers: 20, isHot: true, atLeast: 4 },
  { name: "One hot account, 200 callers", callers: 200, isHot: true, atLeast: 15 },
  { name: "One caller", callers: 1, isHot: false, atLeast: 0.8 },
];

const ratesOf = (rounds: Round[] = []) => rounds.map((round) => round.perSecond);

function speedFigure(name: string, rounds: Round[] = []): Figure {
  const latencies = rounds.flatMap((round) => round.latenciesMilliseconds);
  const detail = [50, 99].map((rank) => `p${rank} ${formatNumber(percentile(latencies, rank))} ms`).join(", ");
  return { name, value: median(ratesOf(rounds)), unit: "/s", detail };
}

function ratioFigure(name: string, ours: number[], theirs: number[]): Figure {
  const ratios = ours.map((rate, round) => rate / (theirs[round] ?? Number.NaN));
  const detail = `rounds from ${formatNumber(Math.min(...ratios))} to ${formatNumber(Math.max(...ratios))}`;
  return { name, value: medianRatio(ours, theirs), unit: "×", detail };
}

export async function measureThroughput(bench: Bench): Promise<Figure[]> {
  const { isQuick, pgledgerUrl, progress } = bench;
  const [rounds, roundMilliseconds] = isQuick ? [1, 300] : [5, 1500];
  const sides = [await openHoldfast(bench), await openBaseline(bench)];
  if (pgledgerUrl) sides.push(openPgledger(pgledgerUrl, bench));
  else progress("the targets are ratios to pgledger, so none is checked without --pgledger-url");

  const runs = [];
  for (const side of sides) {
    runs.push({ traffic: await Traffic.open(side, ACCOUNTS), bytesBefore: await storedBytes(side) });
  }

  const figures: Figure[] = [];
  for (const load of loads) {
    progress(load.name);
    const results = await alternate(runs, rounds, ({ traffic }) => traffic.run(load, roundMilliseconds));
    for (const [place, { name }] of sides.entries()) {
      figures.push(speedFigure(`${load.name}: ${name}`, results[place]));
      if (place === 0) continue;
      const ratio = ratioFigure(`  Holdfast against ${name}`, ratesOf(results[0]), ratesOf(results[place]));
      figures.push(name === "pgledger" ? { ...ratio, target: { atLeast: load.atLeast } } : ratio);
    }
  }

  for (const { traffic, bytesBefore } of runs) {
    const { side, transferCount } = traffic;
    progress(`checking and sizing what ${side.name} stored`);
    await traffic.verify();
    figures.push({
      name: `Bytes a transfer: ${side.name}`,
      value: ((await storedBytes(side)) - bytesBefore) / transferCount,
      detail: `${formatNumber(transferCount)} transfers, all stored; the balances add up`,
    });
  }
  return figures;
}
