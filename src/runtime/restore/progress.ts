import { sql } from "slonik";
import { z } from "zod";
import type { Database, Queryable } from "../../db/pool.ts";
import { prepared } from "../../db/prepared.ts";
import { alert } from "../outbox/events.ts";
import { addEvents } from "../outbox/store.ts";
import { type EntityWorkflowType, workflowIdOf } from "../temporal/names.ts";
import type { Progress, Step } from "../temporal/step.ts";
import { beginRecovery } from "./restore.ts";

/** Each kind's open statuses, in the only order in which they can occur. Every other status is an end. */
const kinds = {
  deal: {
    stages: ["ACCEPTED", "AWAITING_PAYMENT", "FUNDED", "DELIVERY_VERIFYING", "DISPUTED", "SETTLING"],
    row: sql.fragment`status, version FROM deals WHERE id`,
  },
  stake: { stages: ["paying", "queued"], row: sql.fragment`status FROM matchmaking_queue WHERE id` },
  matchSession: { stages: ["waiting", "in_progress"], row: sql.fragment`status FROM game_sessions WHERE id` },
  withdrawal: {
    stages: ["pending"],
    row: sql.fragment`status FROM momo_payments WHERE kind = 'disbursement' AND subject_id`,
  },
};

const progressRow = z.object({ status: z.string(), version: z.int().optional() });

type Target = { type: EntityWorkflowType; id: string };

export async function isStored(db: Queryable, { type, id }: Target): Promise<boolean> {
  return type !== "sendTon" && (await db.exists(sql.unsafe`SELECT ${kinds[type].row} = ${id}`));
}

/** Says how the stored state falls short of what a workflow has seen, or gives null if it does not. */
export async function findShortfall(db: Queryable, { type, id }: Target, seen: Progress): Promise<string | null> {
  // A wallet's witness is its seqno on the chain.
  if (type === "sendTon") return null;
  const { stages, row } = kinds[type];
  const stored = await db.maybeOne(prepared(progressRow)`SELECT ${row} = ${id}`);
  const stageOf = ({ status }: Progress) => (stages.includes(status) ? stages.indexOf(status) : stages.length);
  if (stored && stageOf(stored) >= stageOf(seen) && (stored.version ?? 0) >= (seen.version ?? 0)) return null;

  const show = ({ status, version }: Progress) => (seen.version ? `${status} at version ${version}` : status);
  return `${workflowIdOf(type, id)} was ${show(seen)}, but ${stored ? `is stored as ${show(stored)}` : "is not stored"}`;
}

/** Runs before a step. A reset only takes a workflow back, so it can never be ahead of its row. */
export async function compareWithSeen(db: Database, { id, runId, seen }: Step): Promise<void> {
  const shortfall = seen && (await findShortfall(db, { type: seen.type, id }, seen));
  if (!shortfall) return;
  const workflowId = workflowIdOf(seen.type, id);
  await db.transaction(async (tx) => {
    await beginRecovery(tx, shortfall);
    await tx.query(sql.unsafe`
      INSERT INTO forgotten_states VALUES (${workflowId}, ${runId}, ${seen.status}) ON CONFLICT DO NOTHING`);
    const facts = { message: `${shortfall}.`, workflowId, runId };
    await addEvents(tx, [alert("state_forgotten", `${runId}:${seen.version ?? seen.status}`, facts)]);
  });
}
