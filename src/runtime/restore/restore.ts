import { sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { serviceActor } from "../controls/actor.ts";
import { pausePayments } from "../controls/gate.ts";
import { alert } from "../outbox/events.ts";
import { addEvents } from "../outbox/store.ts";

const CAUSE_PREFIX = "restore:";

/** Recovery lasts from the moment a restore is noticed until an operator resumes payments. */
export function isRecovering(db: Queryable): Promise<boolean> {
  return db.exists(sql.unsafe`
    SELECT 1 FROM payment_pauses WHERE ended_at IS NULL AND starts_with(cause, ${CAUSE_PREFIX})`);
}

export function lockWitness(tx: Transaction): Promise<Date> {
  return tx.oneFirst(sql.type(z.object({ markedAt: z.date() }))`SELECT marked_at FROM restore_mark FOR UPDATE`);
}

/** About when the backup was taken, or null unless recovery is under way. */
export async function restoredTo(db: Queryable): Promise<Date | null> {
  if (!(await isRecovering(db))) return null;
  return db.oneFirst(sql.type(z.object({ restoredTo: z.date().nullable() }))`SELECT restored_to FROM restore_mark`);
}

/** Pauses both rails, says why, and has every open workflow compare itself with its row. */
export async function beginRecovery(tx: Transaction, evidence: string): Promise<void> {
  const markedAt = await lockWitness(tx);
  if (await isRecovering(tx)) return;

  const key = new Date().toISOString();
  const message = `The database is an older backup: ${evidence}. Follow docs/operations/backup.md before you resume payments.`;
  await pausePayments(tx, { actor: serviceActor, reason: message, cause: CAUSE_PREFIX + key });
  await addEvents(tx, [alert("database_restored", key, { message, restoredTo: markedAt })]);
  await tx.query(sql.unsafe`
    WITH noted AS (UPDATE restore_mark SET restored_to = marked_at), cleared AS (DELETE FROM forgotten_states)
    INSERT INTO wakeups (workflow_id) SELECT workflow_id FROM open_workflows`);
}
