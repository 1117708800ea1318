import { type Client, WorkflowNotFoundError } from "@temporalio/client";
import PQueue from "p-queue";
import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../../db/pool.ts";
import { parseWorkflowId, WAKE_SIGNAL } from "../../../runtime/temporal/names.ts";
import { createMissingSchedules } from "../../../runtime/temporal/schedules.ts";
import { registerSearchAttributes } from "../../../runtime/temporal/search-attributes.ts";
import { startSystemWorkflows, systemWorkflowsOf } from "../../../runtime/temporal/system-workflows.ts";
import { wake } from "../../../runtime/wakeups/wakeups.ts";
import type { Check, CheckContext, Finding } from "../check.ts";

type Temporal = { temporal: Client; taskQueue: string; usesTon: boolean };

const LIST_PAGE_ROWS = 1000;
const SUSPECTS_PER_BATCH = 500;
const CALLS_AT_ONCE = 16;
const CALL_TIMEOUT_MILLISECONDS = 30_000;

const openRow = z.object({ workflowId: z.string(), runId: z.string().nullable(), rowVersion: z.string() });
type Open = z.infer<typeof openRow>;

function bounded<Result>(temporal: Client, call: () => Promise<Result>): Promise<Result> {
  return temporal.withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, call);
}

function unlessGone(error: unknown): undefined {
  if (!(error instanceof WorkflowNotFoundError)) throw error;
}

function forEach<Item, Result>(items: readonly Item[], call: (item: Item) => Promise<Result>): Promise<Result[]> {
  return new PQueue({ concurrency: CALLS_AT_ONCE }).addAll(items.map((item) => () => call(item)));
}

function readOpen(db: Database, condition: FragmentSqlToken) {
  return db.any(sql.type(openRow.extend({ beingWoken: z.boolean() }))`
    SELECT workflow_id, run_id, xmin::text AS row_version,
      workflow_id IN (SELECT workflow_id FROM wakeups) AS being_woken
    FROM open_workflows WHERE ${condition}`);
}

/** Run ids by workflow id. The list trails the truth, so it can only raise a suspicion. */
async function listRunning({ temporal, taskQueue }: Temporal, signal: AbortSignal): Promise<Map<string, string>> {
  const running = new Map<string, string>();
  const request = { namespace: temporal.options.namespace, query: "ExecutionStatus = 'Running'" };
  let nextPageToken: Uint8Array = new Uint8Array();
  do {
    signal.throwIfAborted();
    const page = await bounded(temporal, () =>
      temporal.workflowService.listWorkflowExecutions({ ...request, pageSize: LIST_PAGE_ROWS, nextPageToken }),
    );
    for (const { execution, taskQueue: queue } of page.executions) {
      const isOurs = !queue || queue === taskQueue;
      if (isOurs && execution?.workflowId && execution.runId) running.set(execution.workflowId, execution.runId);
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken.length > 0);
  return running;
}

type Run = { status: string; runId?: string };

async function latestRun(temporal: Client, workflowId: string): Promise<Run> {
  const run = await bounded(temporal, () => temporal.workflow.getHandle(workflowId).describe()).catch(unlessGone);
  return run ? { status: run.status.name, runId: run.runId } : { status: "NOT_FOUND" };
}

function missing(workflowId: string, { status, runId }: Run, lastKnownRunId?: string | null): Finding {
  return {
    rule: "running",
    subject: { type: "workflow", id: workflowId },
    message: `Workflow ${workflowId} should be running, but was ${status}. It has been started again.`,
    expected: "RUNNING",
    actual: status,
    pauses: false,
    cause: `workflows:running:${workflowId}:${runId ?? lastKnownRunId ?? new Date().toISOString()}`,
  };
}

/** A Temporal that has lost its store has lost these too, and no wake-up is delivered without them. */
async function restoreFixtures({ temporal, taskQueue, usesTon }: Temporal, { found }: CheckContext): Promise<void> {
  const runs = await forEach(systemWorkflowsOf(usesTon), async ([id]) => ({
    id,
    ...(await latestRun(temporal, id)),
  }));
  const stopped = runs.filter(({ status }) => status !== "RUNNING");
  if (stopped.length > 0) {
    await bounded(temporal, () => registerSearchAttributes(temporal));
    await bounded(temporal, () => startSystemWorkflows(temporal, taskQueue, usesTon));
  }
  for (const run of stopped) found(missing(run.id, run));
  await bounded(temporal, () => createMissingSchedules(temporal, taskQueue, usesTon));
}

/** Asks about each suspect by id. It is missing only if its row stood unchanged, with no wake-up, before and after. */
async function wakeSuspects(temporal: Client, suspects: Open[], { db, found }: CheckContext): Promise<void> {
  const described = await forEach(suspects, async (row) => ({
    ...row,
    run: await latestRun(temporal, row.workflowId),
  }));
  const astray = described.filter(({ run, runId }) => run.status !== "RUNNING" || run.runId !== runId);
  if (astray.length === 0) return;

  const ids = astray.map(({ workflowId }) => workflowId);
  const rows = await readOpen(db, sql.fragment`workflow_id = ANY(${sql.array(ids, "text")})`);
  const versions = new Map(rows.filter((row) => !row.beingWoken).map((row) => [row.workflowId, row.rowVersion]));
  const confirmed = astray.filter(({ workflowId, rowVersion }) => versions.get(workflowId) === rowVersion);
  await wake(
    db,
    confirmed.map(({ workflowId }) => workflowId),
  );
  // Another run than the one that last read the row was reset or has just begun. It only needs to read it again.
  for (const { workflowId, run, runId } of confirmed) {
    if (run.status !== "RUNNING") found(missing(workflowId, run, runId));
  }
}

/** Resetting a finished workflow leaves a run that waits for what has long happened. A signal lets it end. */
async function signalLeftovers(temporal: Client, workflowIds: string[]): Promise<void> {
  await forEach(workflowIds.filter(parseWorkflowId), (workflowId) =>
    bounded(temporal, () => temporal.workflow.getHandle(workflowId).signal(WAKE_SIGNAL)).catch(unlessGone),
  );
}

/** While all is well it costs one query, and one call to Temporal for every thousand running workflows. */
export function workflowsCheck(deps: Temporal): Check {
  return {
    name: "workflows",
    async run(context) {
      const running = await listRunning(deps, context.signal);
      await restoreFixtures(deps, context);
      const open = await readOpen(context.db, sql.fragment`true`);
      context.note("open", open.length);

      const suspects = open.filter((row) => !row.beingWoken && running.get(row.workflowId) !== row.runId);
      for (let start = 0; start < suspects.length; start += SUSPECTS_PER_BATCH) {
        context.signal.throwIfAborted();
        await wakeSuspects(deps.temporal, suspects.slice(start, start + SUSPECTS_PER_BATCH), context);
      }
      for (const { workflowId } of open) running.delete(workflowId);
      await signalLeftovers(deps.temporal, [...running.keys()]);
    },
  };
}
