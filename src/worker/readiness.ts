import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "@temporalio/client";
import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../db/pool.ts";
import { isWritable } from "../db/writable.ts";
import { describeQueueChange } from "../runtime/ownership/claim.ts";

export const CHECK_TIMEOUT_MILLISECONDS = 3000;

/** Null if it fails or takes too long. */
export function answerOf<Result>(check: Promise<Result>): Promise<Result | null> {
  return Promise.race([check, sleep(CHECK_TIMEOUT_MILLISECONDS, null, { ref: false })]).catch(() => null);
}

type Dependencies = { db: Queryable; temporal: Client; taskQueue: string };

const deploymentRow = z.object({ taskQueue: z.string().nullable(), isCurrent: z.boolean() });
const deployment = sql.type(deploymentRow)`SELECT task_queue, process_is_current() AS is_current FROM deployment`;

async function readDatabase(db: Queryable): Promise<{ writable: boolean } & z.infer<typeof deploymentRow>> {
  return { writable: await isWritable(db), ...(await db.one(deployment)) };
}

async function findTrouble({ db, temporal, taskQueue }: Dependencies): Promise<string | null> {
  const [postgres, namespace] = await Promise.all([
    answerOf(readDatabase(db)),
    answerOf(
      temporal.withDeadline(Date.now() + CHECK_TIMEOUT_MILLISECONDS, () =>
        temporal.workflowService.describeNamespace({ namespace: temporal.options.namespace }),
      ),
    ),
  ]);
  const unreachable = [!postgres && "Postgres", !namespace && "Temporal"].filter(Boolean);
  if (!postgres || !namespace) return `${unreachable.join(" and ")} cannot be reached.`;
  if (!postgres.writable) return "Postgres is read-only.";
  if (!postgres.isCurrent) return "The database has been migrated, and this Holdfast is too old for it.";
  // The queue can be claimed or moved after this process has started.
  const ownQueue = postgres.taskQueue ?? taskQueue;
  return ownQueue === taskQueue ? null : describeQueueChange(taskQueue, ownQueue);
}

/** Gives what is wrong, or null. Anyone may ask, so those who ask at once share one check and cannot use up the pool. */
export function createReadinessCheck(deps: Dependencies): () => Promise<string | null> {
  let checking: Promise<string | null> | undefined;
  return () => {
    checking ??= findTrouble(deps).finally(() => {
      checking = undefined;
    });
    return checking;
  };
}
