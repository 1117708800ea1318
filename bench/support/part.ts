import type { Figure } from "./figures.ts";

export type Bench = {
  /** Makes an empty database on the benchmark's Postgres, which has fsync on. It is dropped when the part ends. */
  createDatabase(): Promise<string>;
  /** Runs when the part ends, however it ends. The last one given runs first. */
  defer(cleanUp: () => unknown): void;
  /** Says what is going on, on stderr. */
  progress(message: string): void;
  /** Short rounds and small sizes: shows that the part runs, and gives no figure worth quoting. */
  isQuick: boolean;
  /** Temporal is two real servers on a Postgres of their own, and not the dev server. */
  isOnCluster: boolean;
  /** Where each worker leaves its CPU profiles. */
  profileFolder?: string;
  /** For a part that compares two sizes: the larger, in place of its own. */
  size?: number | undefined;
  pgledgerUrl?: string;
};

/** Throws if what it measured turns out wrong. */
export type Part = { name: string; summary: string; run(bench: Bench): Promise<Figure[]> };
