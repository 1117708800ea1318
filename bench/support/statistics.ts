/** The nearest-rank percentile, for a `percent` from 0 to 100. NaN if there are no samples. */
export function percentile(samples: readonly number[], percent: number): number {
  const sorted = Float64Array.from(samples).sort();
  return sorted[Math.max(0, Math.ceil((percent / 100) * sorted.length) - 1)] ?? Number.NaN;
}

export function median(samples: readonly number[]): number {
  return percentile(samples, 50);
}

export async function millisecondsOf(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/**
 * Runs the sides in turn, so that a change in the machine's mood falls on all alike, and gives each side's results.
 * A first round warms up and is dropped. Every other round goes in reverse order.
 */
export async function alternate<Side, Result>(
  sides: readonly Side[],
  rounds: number,
  measure: (side: Side) => Promise<Result>,
): Promise<Result[][]> {
  const runs = sides.map((side) => ({ side, results: [] as Result[] }));
  for (let round = 0; round <= rounds; round++) {
    for (const { side, results } of round % 2 === 0 ? runs : runs.toReversed()) {
      const result = await measure(side);
      if (round > 0) results.push(result);
    }
  }
  return runs.map((run) => run.results);
}

/** The median of the ratios within each round. */
export function medianRatio(numerators: readonly number[], denominators: readonly number[]): number {
  return median(numerators.map((value, round) => value / (denominators[round] ?? Number.NaN)));
}
