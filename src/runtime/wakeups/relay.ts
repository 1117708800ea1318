import type { Client } from "@temporalio/client";
import PQueue from "p-queue";
import { sql } from "slonik";
import { z } from "zod";
import type { Logger } from "../../common/log.ts";
import type { Database } from "../../db/pool.ts";
import { parseWorkflowId, type ResumeInput, staticSummaries, WAKE_SIGNAL } from "../temporal/names.ts";
import { unlessNotFound } from "../temporal/system-workflows.ts";
import { isOpen } from "./wakeups.ts";

export type RelayDependencies = { db: Database; temporal: Client; taskQueue: string; log: Logger };

export const WAKEUPS_CHANNEL = "holdfast_wakeups";

const BATCH_SIZE = 200;
const SIGNALS_AT_ONCE = 16;
const SIGNAL_TIMEOUT_MILLISECONDS = 10_000;
const RETRY_SECONDS = 5;

const wakeupRow = z.object({ id: z.bigint(), workflowId: z.string(), signal: z.string() });
type Row = z.infer<typeof wakeupRow>;

/** One signal stands for all of a workflow's rows. What is finished gets no new run, which would hide its real one. */
async function send({ db, temporal, taskQueue }: RelayDependencies, workflowId: string, rows: Row[]): Promise<void> {
  const target = parseWorkflowId(workflowId);
  if (!target) throw new Error(`No workflow type has ids like ${workflowId}`);
  const signal = rows.findLast((row) => row.signal !== WAKE_SIGNAL)?.signal ?? WAKE_SIGNAL;
  const input: ResumeInput = { resume: true };
  const start = { workflowId, taskQueue, args: [input], staticSummary: staticSummaries[target.type] };
  await temporal.withDeadline(Date.now() + SIGNAL_TIMEOUT_MILLISECONDS, async () => {
    const hasNoRun = (await temporal.workflow.getHandle(workflowId).signal(signal).catch(unlessNotFound)) === null;
    if (hasNoRun && (await isOpen(db, workflowId)))
      await temporal.workflow.signalWithStart(target.type, { ...start, signal });
  });
}

/** Sends one batch of the stored wake-ups and returns how many there were. Each is deleted only after its signal. */
export async function deliverWakeups(deps: RelayDependencies): Promise<number> {
  const due = await deps.db.any(sql.type(wakeupRow)`
    SELECT id, workflow_id, signal FROM wakeups WHERE coalesce(retry_at, due_at) <= now() ORDER BY id LIMIT ${BATCH_SIZE}`);
  if (due.length === 0) return 0;

  const delivered: bigint[] = [];
  const failed: bigint[] = [];
  const deliveries = [...Map.groupBy(due, (row) => row.workflowId)].map(([workflowId, rows]) => async () => {
    const ids = rows.map((row) => row.id);
    try {
      await send(deps, workflowId, rows);
      delivered.push(...ids);
    } catch (error) {
      deps.log.warn({ err: error, workflowId }, "could not wake a workflow; will try again");
      failed.push(...ids);
    }
  });
  await new PQueue({ concurrency: SIGNALS_AT_ONCE }).addAll(deliveries);

  await deps.db.query(sql.unsafe`
    WITH postponed AS (
      UPDATE wakeups SET retry_at = now() + make_interval(secs => ${RETRY_SECONDS})
      WHERE id = ANY(${sql.array(failed, "int8")})
    )
    DELETE FROM wakeups WHERE id = ANY(${sql.array(delivered, "int8")})`);
  return due.length;
}
