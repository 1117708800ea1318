import { type Client, defaultPayloadConverter, WorkflowNotFoundError } from "@temporalio/client";
import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { withdrawalView } from "../messages.ts";

const CALL_TIMEOUT_MILLISECONDS = 20_000;

/** A release that did not number withdrawals has neither the number nor the provider in its histories. */
const remembered = withdrawalView
  .pick({ status: true, playerId: true, amount: true })
  .extend({ number: z.int().nullable().default(null), provider: z.string().default("mtn") });
export type Remembered = z.output<typeof remembered>;

const stepResult = z.object({ snapshot: z.object({ view: remembered }) });

/** The results of local activities are stored as markers. */
async function lastViewOf(temporal: Client, workflowId: string, runId: string): Promise<Remembered | undefined> {
  try {
    const { events } = await temporal.workflow.getHandle(workflowId, runId).fetchHistory();
    return (events ?? [])
      .flatMap((event) => event.markerRecordedEventAttributes?.details?.result?.payloads ?? [])
      .flatMap(
        (payload) => stepResult.safeParse(defaultPayloadConverter.fromPayload(payload)).data?.snapshot.view ?? [],
      )
      .at(-1);
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

/** What Temporal remembers of a withdrawal that a restored database lacks. Any other database asks nothing. */
export async function recallWithdrawal(
  { db, temporal }: { db: Queryable; temporal: Client },
  id: string,
): Promise<Remembered | null> {
  const mayBeForgotten = await db.exists(sql.unsafe`
    SELECT 1 FROM restore_mark WHERE restored_to IS NOT NULL
      AND NOT EXISTS (SELECT FROM momo_payments WHERE subject_id = ${id} AND kind = 'disbursement')`);
  if (!mayBeForgotten) return null;
  const workflowId = workflowIdOf("withdrawal", id);
  return temporal.withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, async () => {
    const runs = [];
    for await (const run of temporal.workflow.list({ query: `WorkflowId = '${workflowId}'` })) runs.push(run);
    for (const { runId } of runs.sort((a, b) => b.startTime.getTime() - a.startTime.getTime())) {
      const view = await lastViewOf(temporal, workflowId, runId);
      if (view) return view;
    }
    return null;
  });
}
