import { type Client, defaultPayloadConverter, WorkflowNotFoundError } from "@temporalio/client";
import type { Payload } from "@temporalio/common";
import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../db/pool.ts";
import { RESTORE_WATCH } from "../temporal/system-workflows.ts";
import { beginRecovery, lockWitness } from "./restore.ts";

/**
 * Postgres holds a time that moves on every second, and Temporal keeps a copy as the heartbeat of one activity.
 * The copy is made after the commit, so Postgres is behind it only if it has lost commits.
 */

const CALL_TIMEOUT_MILLISECONDS = 10_000;

export const witnessInput = z.iso.datetime().nullable().catch(null);

/** Gives the new witness. It compares first, so a restored database cannot catch up unnoticed. */
export function moveWitness(db: Database, remembered: string | null): Promise<string> {
  return db.transaction(async (tx) => {
    const stored = await lockWitness(tx);
    if (remembered !== null && stored < new Date(remembered)) {
      await beginRecovery(tx, `it ends at ${stored.toISOString()}, and Temporal saw it at ${remembered}`);
    }
    const moved = await tx.oneFirst(sql.type(z.object({ markedAt: z.date() }))`
      UPDATE restore_mark SET marked_at = greatest(marked_at + interval '1 millisecond', ${remembered}, now())
      RETURNING marked_at`);
    return moved.toISOString();
  });
}

function witnessIn(values: { payloads?: Payload[] | null } | null | undefined): string | null {
  const payload = values?.payloads?.[0];
  return payload ? witnessInput.parse(defaultPayloadConverter.fromPayload(payload)) : null;
}

/** Null in a new Temporal, or one that has lost its store. */
export async function rememberedWitness(temporal: Client): Promise<string | null> {
  try {
    return await temporal.withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, async () => {
      const { raw, status, runId } = await temporal.workflow.getHandle(RESTORE_WATCH).describe();
      const beat = witnessIn(raw.pendingActivities?.[0]?.heartbeatDetails);
      if (beat) return beat;
      if (status.name !== "RUNNING") return null;
      // Between one activity and the next, and while no worker runs, it is in the history.
      const { events } = await temporal.workflow.getHandle(RESTORE_WATCH, runId).fetchHistory();
      const recorded = (events ?? []).map((event) =>
        witnessIn(
          event.activityTaskCompletedEventAttributes?.result ?? event.workflowExecutionStartedEventAttributes?.input,
        ),
      );
      return recorded.findLast(Boolean) ?? null;
    });
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return null;
    throw error;
  }
}

/** Pauses payments if the database is a backup, and throws if it cannot tell. */
export type RestoreGuard = () => Promise<void>;

export function createRestoreGuard({ db, temporal }: { db: Database; temporal: Client }): RestoreGuard {
  return async () => {
    const witness = await rememberedWitness(temporal);
    if (witness !== null && (await db.exists(sql.unsafe`SELECT 1 FROM restore_mark WHERE marked_at < ${witness}`))) {
      await moveWitness(db, witness);
    }
  };
}
