import type { Client } from "@temporalio/client";
import { sql } from "slonik";
import { z } from "zod";
import { findShortfall } from "../../../runtime/restore/progress.ts";
import { restoredTo } from "../../../runtime/restore/restore.ts";
import { createRestoreGuard } from "../../../runtime/restore/witness.ts";
import { parseWorkflowId, searchAttributeNames } from "../../../runtime/temporal/names.ts";
import type { Check, CheckContext } from "../check.ts";

/** Covers the difference between two servers' clocks, and a mark that had moved on before the restore was noticed. */
const MARGIN_MILLISECONDS = 10 * 60_000;

const witnessRow = z.object({ workflowId: z.string(), runId: z.string(), status: z.string() });
type Witness = z.infer<typeof witnessRow>;

async function* witnessesSince(temporal: Client, { db }: CheckContext, since: Date): AsyncGenerator<Witness> {
  const query = `ExecutionStatus = 'Running' OR CloseTime >= '${since.toISOString()}'`;
  const key = { name: searchAttributeNames.status, type: "KEYWORD" } as const;
  for await (const { workflowId, runId, typedSearchAttributes } of temporal.workflow.list({ query })) {
    const status = typedSearchAttributes.get(key);
    if (status) yield { workflowId, runId, status };
  }
  // Last, because a run that is woken meanwhile writes this row before it changes its status.
  yield* await db.any(sql.type(witnessRow)`SELECT workflow_id, run_id, status FROM forgotten_states`);
}

/** Notices a restored backup. During the recovery it lists what Temporal has seen and the database has not. */
export function restoreCheck(temporal: Client): Check {
  return {
    name: "workflows",
    async run(context) {
      const { db, signal, found, note } = context;
      await createRestoreGuard({ db, temporal })();
      const backupTime = await restoredTo(db);
      if (backupTime === null) return;

      note("restoredTo", backupTime.toISOString());
      const since = new Date(Math.max(0, backupTime.getTime() - MARGIN_MILLISECONDS));
      for await (const { workflowId, runId, status } of witnessesSince(temporal, context, since)) {
        signal.throwIfAborted();
        const target = parseWorkflowId(workflowId);
        const shortfall = target && (await findShortfall(db, target, { status }));
        if (!shortfall) continue;
        found({
          rule: "forgotten",
          subject: { type: "workflow", id: workflowId },
          message: `${shortfall}. Repeat the calls in the history of run ${runId}.`,
          expected: status,
          actual: "behind",
          pauses: false,
          // A workflow can have had several runs, each with calls of its own.
          cause: `workflows:forgotten:${runId}`,
        });
      }
    },
  };
}
