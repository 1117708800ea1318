import { z } from "zod";
import type { Transaction } from "../../db/pool.ts";
import { prepared, preparedWrite } from "../../db/prepared.ts";
import type { Step, StepTime } from "./step.ts";

const MIN_DELAY_ALLOWED_MILLISECONDS = 3000;
const SHARE_OF_DEADLINE_ALLOWED = 0.01;

const timeRow = z.object({ now: z.date() });

/**
 * A retry carries the time of the first attempt, so alone that would backdate a deadline. The database's time alone
 * would not skip in tests. Call it once the step has its row's lock.
 */
export async function readStepTime(tx: Transaction, step: Step): Promise<Required<StepTime>> {
  const stored = await tx.oneFirst(prepared(timeRow)`SELECT clock_timestamp() AS now`);
  const now = new Date(Math.max(Date.parse(step.now), stored.getTime()));
  return { now, askedAt: new Date(step.askedAt ?? step.now) };
}

/** Call it last in a step that starts a deadline at `now`. If a lock or a stall has eaten into that, the step fails. */
export async function assertDeadlineIsWhole(tx: Transaction, now: Date, deadline: Date): Promise<void> {
  const length = deadline.getTime() - now.getTime();
  const latest = now.getTime() + Math.max(MIN_DELAY_ALLOWED_MILLISECONDS, length * SHARE_OF_DEADLINE_ALLOWED);
  await tx.query(preparedWrite`SELECT assert_stored_by(${new Date(latest).toISOString()})`);
}
