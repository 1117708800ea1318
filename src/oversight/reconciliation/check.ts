import type { Database } from "../../db/pool.ts";
import type { Scope } from "./incremental/scope.ts";

export type CheckName =
  "ledger-balanced" | "seal" | "balances" | "chain" | "deals" | "matchmaking" | "workflows" | "stale";

export type Finding = {
  /** Which of the check's rules is broken, such as `escrow`. */
  rule: string;
  /** The account, wallet, deal or other thing concerned. */
  subject: { type: string; id: string };
  message: string;
  /**
   * A finding pauses and alerts once for each rule, subject and pair of figures. Of two amounts only the difference
   * counts, since ordinary traffic moves both. Give other figures as text that stays the same while the damage does.
   */
  expected: bigint | string;
  actual: bigint | string;
  /** Whether it stops outgoing payments. Only damage to the service's own books may. */
  pauses: boolean;
  /** Tells this finding from others where the rule, subject and figures would do so badly. */
  cause?: string;
};

export type CheckContext = {
  db: Database;
  /** Aborted when the run is cancelled or its worker stops. */
  signal: AbortSignal;
  /** What an incremental run checks. Without it, a check reads everything. */
  scope?: Scope | undefined;
  /** Takes any number of findings. All are counted, and the first are kept. */
  found(finding: Finding): void;
  /** Puts a figure that is no finding in the report, such as a provider's own balance. */
  note(name: string, figure: bigint | number | string): void;
};

/** A check that throws is reported as incomplete, with what it had found. Checks that share a name count as one. */
export type Check = { name: CheckName; run(context: CheckContext): Promise<void> };

/** Yields rows until a batch is empty. `readAfter` is given the last row of the batch before. */
export async function* inBatches<Row>(
  signal: AbortSignal,
  readAfter: (last: Row | undefined) => Promise<readonly Row[]>,
): AsyncGenerator<Row> {
  for (let rows = await readAfter(undefined); rows.length > 0; rows = await readAfter(rows.at(-1))) {
    yield* rows;
    signal.throwIfAborted();
  }
}
