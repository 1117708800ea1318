import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "@temporalio/client";
import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../db/pool.ts";
import { isStored } from "../restore/progress.ts";
import { rememberedWitness } from "../restore/witness.ts";
import { parseWorkflowId, searchAttributeNames } from "../temporal/names.ts";
import { describeRun, systemWorkflows } from "../temporal/system-workflows.ts";
import { type Identity, readIdentity } from "./identity.ts";
import { describeSchedule } from "./owner-record.ts";

/** Version 0.1.0 recorded no owner. Whose a namespace is then follows from what runs in it. */

type Stores = { db: Database; temporal: Client };

const SAMPLE_SIZE = 50;
/** A workflow that began just before a backup need not be in it, and two servers' clocks differ. */
const MARGIN_MILLISECONDS = 10_000;
/** Twice the time for which a worker may hold a heartbeat back. */
const HEARTBEAT_MILLISECONDS = 6500;
/** A run that no worker has taken has at most its start, its first task and its end. */
const UNTOUCHED_HISTORY_LENGTH = 3;

export type Occupant = { taskQueue: string; hadWorker: boolean };

/** Null if the namespace has neither a running system workflow nor the Schedule that would start one. */
export async function findOccupant(temporal: Client): Promise<Occupant | null> {
  // The watcher comes last: 0.1.0 let a stranger end it and start it on another queue.
  const ids = Object.keys(systemWorkflows).toReversed();
  const runs = (await Promise.all(ids.map((id) => describeRun(temporal, id)))).filter((run) => run !== null);
  const taskQueue =
    runs.find(({ status }) => status.name === "RUNNING")?.taskQueue ??
    (await describeSchedule(temporal, "workflow-check"))?.action.taskQueue;
  if (taskQueue === undefined) return null;
  return { taskQueue, hadWorker: runs.some(({ historyLength }) => historyLength > UNTOUCHED_HISTORY_LENGTH) };
}

/** A restored backup is behind Temporal's witness too, but then the witness stands still or the database catches up. */
export async function worksOnAnotherDatabase({ db, temporal }: Stores): Promise<boolean> {
  async function witnessIfAhead(): Promise<string | null> {
    const witness = await rememberedWitness(temporal);
    const { workedAt } = await readIdentity(db);
    return witness !== null && (workedAt === null || workedAt < new Date(witness)) ? witness : null;
  }
  const first = await witnessIfAhead();
  if (first === null) return false;
  await sleep(HEARTBEAT_MILLISECONDS);
  const second = await witnessIfAhead();
  return second !== null && second !== first;
}

/** For each of the database's open runs, whether Temporal has it. */
async function sampleOpenRuns({ db, temporal }: Stores): Promise<boolean[]> {
  const rows = await db.any(sql.type(z.object({ workflowId: z.string(), runId: z.string() }))`
    SELECT workflow_id, run_id FROM open_workflows WHERE run_id IS NOT NULL LIMIT ${SAMPLE_SIZE}`);
  return Promise.all(rows.map(async (row) => (await describeRun(temporal, row.workflowId, row.runId)) !== null));
}

/** For each deal, stake and withdrawal that Temporal saw stored before this time, whether the database has it. */
async function sampleWorkflows({ db, temporal }: Stores, before: Date): Promise<boolean[]> {
  const query = `WorkflowType IN ('deal', 'stake', 'withdrawal') AND StartTime < '${before.toISOString()}'`;
  const key = { name: searchAttributeNames.status, type: "KEYWORD" } as const;
  const known: boolean[] = [];
  for await (const { workflowId, typedSearchAttributes } of temporal.workflow.list({ query })) {
    const target = parseWorkflowId(workflowId);
    if (target && typedSearchAttributes.get(key)) known.push(await isStored(db, target));
    if (known.length === SAMPLE_SIZE) break;
  }
  return known;
}

/** Says why the occupant is not this database's, or gives null. An older backup of its own database passes. */
export async function findSignOfStranger(
  stores: Stores,
  { workedAt }: Identity,
  { hadWorker }: Occupant,
): Promise<string | null> {
  if (!hadWorker) return null;
  if (workedAt === null) return "a worker has run there, and none on this database";
  const runs = await sampleOpenRuns(stores);
  if (runs.includes(true)) return null;
  const workflows = await sampleWorkflows(stores, new Date(workedAt.getTime() - MARGIN_MILLISECONDS));
  if (workflows.includes(true)) return null;
  if (runs.length > 0) return "it has none of this database's open workflows";
  if (workflows.length > 0) return "this database has none of its workflows";
  return (await worksOnAnotherDatabase(stores)) ? "a worker is running there on another database" : null;
}
