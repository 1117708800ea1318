import { jsonb } from "../../db/json.ts";
import type { Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";
import type { AuditEntry } from "./actor.ts";

export async function audit(tx: Transaction, entries: readonly AuditEntry[]): Promise<void> {
  if (entries.length === 0) return;
  await tx.query(preparedWrite`
    INSERT INTO audit_log (actor_role, actor_id, action, subject_type, subject_id, reason, data, actor_proven)
    SELECT actor->>'role', actor->>'id', action, subject->>'type', subject->>'id', reason, coalesce(data, '{}'),
      coalesce((actor->>'proven')::boolean, false)
    FROM jsonb_to_recordset(${jsonb(entries)}) AS (actor jsonb, action text, subject jsonb, reason text, data jsonb)`);
}
