/** A refused command is an event too: the rules must have had a reason to refuse it. */
export type Answered = { acknowledged?: boolean };

/** Changes the state, and says whether the rules allow this event, with the answer that it got, at this point. */
export type Rules<State, Event> = (state: State, event: Event) => boolean;

function orders<T>(items: T[]): T[][] {
  if (items.length <= 1) return [items];
  return items.flatMap((item, index) => orders(items.toSpliced(index, 1)).map((rest) => [item, ...rest]));
}

export const show = (value: unknown) =>
  JSON.stringify(value, (_, field) => (typeof field === "bigint" ? String(field) : field));

/**
 * Every state that the steps can lead to. The events of one step raced, so each of their orders is tried, and those
 * that contradict an answer are dropped. If none is left, Holdfast gave answers that no order of events explains.
 */
export function explain<State, Event>(start: State, steps: Event[][], rules: Rules<State, Event>): State[] {
  let states = [start];
  for (const step of steps) {
    const next = new Map<string, State>();
    for (const before of states) {
      for (const order of orders(step)) {
        const state = structuredClone(before);
        if (order.every((event) => rules(state, event))) next.set(show(state), state);
      }
    }
    if (next.size === 0) throw new Error(`The rules allow no order of ${show(step)} after ${show(states)}`);
    states = [...next.values()];
  }
  return states;
}
