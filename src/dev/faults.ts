import { z } from "zod";

export const faultCount = z.int().min(0).max(1_000_000);

/** Uses up one of a counted fault, and says whether there was one left. */
export function takeOne<Name extends string>(counts: Record<NoInfer<Name>, number>, name: Name): boolean {
  if (counts[name] === 0) return false;
  counts[name]--;
  return true;
}

/** Changes only the settings that `change` gives a value. */
export function applyChange(settings: object, change: object): void {
  Object.assign(settings, Object.fromEntries(Object.entries(change).filter(([, value]) => value !== undefined)));
}
