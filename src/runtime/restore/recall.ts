import { type Client, defaultPayloadConverter, WorkflowNotFoundError } from "@temporalio/client";
import { z } from "zod";

const CALL_TIMEOUT_MILLISECONDS = 20_000;

const stepResult = z.object({ snapshot: z.object({ view: z.unknown() }) });

/** The results of local activities are stored as markers. */
async function viewsOf(temporal: Client, workflowId: string, runId: string): Promise<unknown[]> {
  try {
    const { events } = await temporal.workflow.getHandle(workflowId, runId).fetchHistory();
    return (events ?? [])
      .flatMap((event) => event.markerRecordedEventAttributes?.details?.result?.payloads ?? [])
      .map((payload) => stepResult.safeParse(defaultPayloadConverter.fromPayload(payload)).data?.snapshot.view);
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return [];
    throw error;
  }
}

/** The last that any run of this workflow saw of its row, for a database that a restore has made forget it. */
export function recallView<View>(temporal: Client, workflowId: string, shape: z.ZodType<View>): Promise<View | null> {
  return temporal.withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, async () => {
    const runs = [];
    for await (const run of temporal.workflow.list({ query: `WorkflowId = '${workflowId}'` })) runs.push(run);
    for (const { runId } of runs.sort((a, b) => b.startTime.getTime() - a.startTime.getTime())) {
      const views = await viewsOf(temporal, workflowId, runId);
      const view = views.flatMap((each) => shape.safeParse(each).data ?? []).at(-1);
      if (view) return view as View;
    }
    return null;
  });
}
