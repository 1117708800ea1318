import { type Client, ScheduleAlreadyRunning, ScheduleNotFoundError, type ScheduleSpec } from "@temporalio/client";

type Job = {
  workflowType: string;
  args?: string[];
  summary: string;
  /** Calendars are in UTC. */
  spec: ScheduleSpec;
  /** No run starts while the last is going, so a hung one is ended after this long. */
  timeoutSeconds: number;
};

const HOUR = 3600;
const SWEEP = "sweep";

/** Everything that runs by the clock, by the id of its Temporal Schedule. Workers do the hourly ones each minute too. */
export const schedules = {
  sweep: {
    workflowType: "sweep",
    summary: "Move commissions and the platform's coins to the treasury",
    spec: { calendars: [{ hour: 2, minute: 0 }] },
    timeoutSeconds: 12 * HOUR,
  },
  reconciliation: {
    workflowType: "reconciliation",
    args: ["incremental"],
    summary: "Check the books against themselves and the outside world",
    spec: { intervals: [{ every: "6h" }] },
    timeoutSeconds: 5 * HOUR,
  },
  "workflow-check": {
    workflowType: "workflowCheck",
    summary: "Start again whatever is open and has no running workflow",
    spec: { intervals: [{ every: "1h" }] },
    timeoutSeconds: 170,
  },
  seal: {
    workflowType: "seal",
    summary: "Extend the ledger's hash chain",
    spec: { intervals: [{ every: "1h" }] },
    timeoutSeconds: HOUR,
  },
  housekeeping: {
    workflowType: "housekeeping",
    summary: "Make the ledger's next partitions and delete old reports",
    spec: { calendars: [{ hour: 3, minute: 0 }] },
    timeoutSeconds: HOUR,
  },
} satisfies Record<string, Job>;

function definitionOf(
  { workflowType, args = [], summary, spec, timeoutSeconds }: Job,
  scheduleId: string,
  taskQueue: string,
) {
  const workflowExecutionTimeout = timeoutSeconds * 1000;
  return {
    spec,
    action: {
      type: "startWorkflow",
      workflowType,
      args,
      workflowId: scheduleId,
      taskQueue,
      staticSummary: summary,
      workflowExecutionTimeout,
    },
    // A run that an outage of Temporal delayed by longer than it may take is left to the next.
    policies: { overlap: "SKIP", catchupWindow: workflowExecutionTimeout },
  } as const;
}

/** Creates those that do not exist, and returns the ids of those that did. */
export async function createMissingSchedules(client: Client, taskQueue: string, usesTon = true): Promise<Set<string>> {
  const existing = new Set<string>();
  for (const [scheduleId, job] of Object.entries<Job>(schedules)) {
    if (scheduleId === SWEEP && !usesTon) continue;
    await client.schedule.create({ scheduleId, ...definitionOf(job, scheduleId, taskQueue) }).catch((error) => {
      if (!(error instanceof ScheduleAlreadyRunning)) throw error;
      existing.add(scheduleId);
    });
  }
  return existing;
}

/** Brings every Schedule up to this version's definition. One that an operator has paused stays paused. */
export async function ensureSchedules(client: Client, taskQueue: string, usesTon = true): Promise<void> {
  if (!usesTon) {
    await client.schedule
      .getHandle(SWEEP)
      .delete()
      .catch((error: unknown) => {
        if (!(error instanceof ScheduleNotFoundError)) throw error;
      });
  }
  const existing = await createMissingSchedules(client, taskQueue, usesTon);
  const updates = Object.entries<Job>(schedules)
    .filter(([scheduleId]) => existing.has(scheduleId))
    .map(([scheduleId, job]) =>
      client.schedule
        .getHandle(scheduleId)
        .update(({ state }) => ({ ...definitionOf(job, scheduleId, taskQueue), state })),
    );
  await Promise.all(updates);
}
