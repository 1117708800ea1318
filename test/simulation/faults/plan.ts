import { diceFor } from "../dice.ts";

const FAULT_PERCENT = 12;
/** Later calls of a step are left alone, so that every scenario can end. */
const FAULTY_CALLS = 6;

/** Whose call it is. A `rotation` picks the fault that strikes the first call of each of its steps, whatever the seed. */
export type Subject = { label: string; rotation?: number | undefined };

export type FaultPlan = ReturnType<typeof createFaultPlan>;

/** Decides each fault from the seed, the scenario, the step and the number of the call, and counts what has happened. */
export function createFaultPlan(seed: number, counts: Map<string, number>) {
  const calls = new Map<string, number>();
  const stragglers = new Set<Promise<unknown>>();
  const stopped = Promise.withResolvers<void>();
  let isOn = true;

  return {
    count: (name: string) => void counts.set(name, (counts.get(name) ?? 0) + 1),
    hasCounted: (name: string) => counts.has(name),

    decide<Fault>({ label, rotation }: Subject, step: string, faults: readonly Fault[]): Fault | undefined {
      const call = calls.get(`${label} ${step}`) ?? 0;
      calls.set(`${label} ${step}`, call + 1);
      if (!isOn || call >= FAULTY_CALLS) return undefined;
      if (call === 0 && rotation !== undefined) return faults[rotation % faults.length];
      const dice = diceFor(seed, label, step, call);
      return dice.chance(FAULT_PERCENT) ? dice.pick(faults) : undefined;
    },

    /** Runs work that its caller has given up on: after `moment`, or at the latest when the faults stop. */
    straggle(work: () => Promise<unknown>, moment: Promise<unknown> = stopped.promise) {
      const done = Promise.race([moment, stopped.promise])
        .then(work)
        .catch(() => {})
        .finally(() => stragglers.delete(done));
      stragglers.add(done);
    },

    async stop() {
      isOn = false;
      stopped.resolve();
      await Promise.all(stragglers);
    },
  };
}
