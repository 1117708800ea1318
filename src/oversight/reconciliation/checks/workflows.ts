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
import { type Pager, readAllPages, readNextPages } from "../workflow-round.ts";

type Temporal = { temporal: Client; taskQueue: string; usesTon: boolean };

const PAGE_ROWS = 500;
const PAGES_A_MINUTE = 20;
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
    FROM open_workflows WHERE ${condition} ORDER BY workflow_id LIMIT ${PAGE_ROWS}`);
}

/** One page of run ids by workflow id. The list trails the truth, so it can only raise a suspicion. */
async function listRunning(
  { temporal, taskQueue }: Temporal,
  { among, token = "" }: { among?: string[]; token?: string },
) {
  const filter = among ? ` AND WorkflowId IN (${among.map((id) => JSON.stringify(id)).join(", ")})` : "";
  const page = await bounded(temporal, () =>
    temporal.workflowService.listWorkflowExecutions({
      namespace: temporal.options.namespace,
      query: `ExecutionStatus = 'Running'${filter}`,
      pageSize: PAGE_ROWS,
      nextPageToken: Buffer.from(token, "base64"),
    }),
  );
  const running = new Map<string, string>();
  for (const { execution, taskQueue: queue } of page.executions) {
    const isOurs = !queue || queue === taskQueue;
    if (isOurs && execution?.workflowId && execution.runId) running.set(execution.workflowId, execution.runId);
  }
  return { running, nextToken: Buffer.from(page.nextPageToken).toString("base64") };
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

/** Goes through what is open, and wakes whatever Temporal does not run. */
function openPager(deps: Temporal, context: CheckContext): Pager {
  let count = 0;
  return async (after) => {
    const open = await readOpen(context.db, sql.fragment`workflow_id > ${after}`);
    count += open.length;
    context.note("open", count);
    const settled = open.filter((row) => !row.beingWoken);
    if (settled.length > 0) {
      const { running } = await listRunning(deps, { among: settled.map(({ workflowId }) => workflowId) });
      await wakeSuspects(
        deps.temporal,
        settled.filter((row) => running.get(row.workflowId) !== row.runId),
        context,
      );
    }
    return open[PAGE_ROWS - 1]?.workflowId ?? "";
  };
}

/** Resetting a finished workflow leaves a run that waits for what has long happened. A signal lets it end. */
function leftoverPager(deps: Temporal, { db }: CheckContext): Pager {
  const { temporal } = deps;
  return async (token) => {
    const { running, nextToken } = await listRunning(deps, { token });
    const leftovers = await db.anyFirst(sql.type(z.object({ id: z.string() }))`
      SELECT id FROM unnest(${sql.array([...running.keys()].filter(parseWorkflowId), "text")}) AS id
      WHERE NOT EXISTS (SELECT FROM open_workflows WHERE workflow_id = id OFFSET 0)`);
    await forEach(leftovers, (workflowId) =>
      bounded(temporal, () => temporal.workflow.getHandle(workflowId).signal(WAKE_SIGNAL)).catch(unlessGone),
    );
    return nextToken;
  };
}

/** It holds one page at a time. With `next` it reads a fixed number of them, and the next run carries on. */
export function workflowsCheck(deps: Temporal, extent: "all" | "next"): Check {
  return {
    name: "workflows",
    async run(context) {
      await restoreFixtures(deps, context);
      const pagers = [
        ["open_after", openPager(deps, context)],
        ["page_token", leftoverPager(deps, context)],
      ] as const;
      for (const [list, pager] of pagers) {
        await (extent === "all"
          ? readAllPages(pager, context.signal)
          : readNextPages(context, list, PAGES_A_MINUTE, pager));
      }
    },
  };
}
