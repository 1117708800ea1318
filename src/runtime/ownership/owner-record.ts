import { type Client, isGrpcServiceError, ScheduleAlreadyRunning, ScheduleNotFoundError } from "@temporalio/client";
import { z } from "zod";
import { causesOf } from "../../db/unavailable.ts";

/**
 * Temporal's record of who owns the namespace. It is a Schedule that never runs, because only one caller can create
 * that, no retention ends it, and it needs no worker.
 */

export const OWNER_SCHEDULE = "holdfast-owner";

/** gRPC's status code, with which Temporal's time-skipping server says that it has no Schedules. */
const UNIMPLEMENTED = 12;

const ownerInput = z.object({ id: z.uuid(), name: z.string(), createdAt: z.string(), taskQueue: z.string() });
export type Owner = z.infer<typeof ownerInput>;

function definitionOf(owner: Owner) {
  return {
    spec: {},
    action: { type: "startWorkflow", workflowType: "workflowCheck", taskQueue: owner.taskQueue, memo: { owner } },
    state: { paused: true, note: `This namespace belongs to the Holdfast database ${owner.name}.` },
  } as const;
}

export function describeSchedule(temporal: Client, scheduleId: string) {
  return temporal.schedule
    .getHandle(scheduleId)
    .describe()
    .catch((error: unknown) => {
      const answer = causesOf(error).find(isGrpcServiceError);
      if (error instanceof ScheduleNotFoundError || answer?.code === UNIMPLEMENTED) return null;
      throw error;
    });
}

export async function readOwner(temporal: Client): Promise<Owner | null> {
  const schedule = await describeSchedule(temporal, OWNER_SCHEDULE);
  if (!schedule) return null;
  const { data } = ownerInput.safeParse(schedule.action.memo?.owner);
  if (!data) throw new Error(`The Schedule ${OWNER_SCHEDULE} names no owner. Delete it, and start again.`);
  return data;
}

/** Returns false if there already is one. */
export async function createOwner(temporal: Client, owner: Owner): Promise<boolean> {
  try {
    await temporal.schedule.create({ scheduleId: OWNER_SCHEDULE, ...definitionOf(owner) });
    return true;
  } catch (error) {
    if (error instanceof ScheduleAlreadyRunning) return false;
    throw error;
  }
}

export async function replaceOwner(temporal: Client, owner: Owner): Promise<void> {
  if (await createOwner(temporal, owner)) return;
  await temporal.schedule.getHandle(OWNER_SCHEDULE).update(() => definitionOf(owner));
}
