import { setTimeout as sleep } from "node:timers/promises";

const FEWEST_AT_ONCE = 12;
const MOST_AT_ONCE = 120;
const GAP_MILLISECONDS = 25;

/**
 * Plays as many scenarios at once as this process keeps up with: on a busy machine a fixed number would only make
 * workflow tasks time out. It throws the first failure.
 */
export async function playAll(scenarios: (() => Promise<void>)[]): Promise<void> {
  const running = new Set<Promise<unknown>>();
  const failure = Promise.withResolvers<never>();
  for (let next = 0, punctual = 0; next < scenarios.length || running.size > 0; ) {
    const sleptAt = performance.now();
    await Promise.race([failure.promise, sleep(GAP_MILLISECONDS)]);
    punctual = performance.now() - sleptAt < 1.5 * GAP_MILLISECONDS ? punctual + 1 : 0;
    if (next === scenarios.length || running.size >= (punctual >= 3 ? MOST_AT_ONCE : FEWEST_AT_ONCE)) continue;
    const scenario = scenarios[next++]().then(() => running.delete(scenario), failure.reject);
    running.add(scenario);
    punctual = 0;
  }
}
