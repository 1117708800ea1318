import { v5 as uuidV5 } from "uuid";
import { jsonb } from "../../db/json.ts";
import type { Transaction } from "../../db/pool.ts";
import { preparedWrite } from "../../db/prepared.ts";
import type { OutboxEvent } from "./events.ts";

const EVENT_NAMESPACE = "0b6f3a5e-52c1-4f0e-9d3b-1e7a8c4d2f60";

export async function addEvents(tx: Transaction, events: readonly OutboxEvent[]): Promise<void> {
  if (events.length === 0) return;
  const rows = events.map(({ key, cause, ...event }) => ({
    id: uuidV5(key, EVENT_NAMESPACE),
    subject: key.split(":", 2).join(":"),
    actor: cause && { role: cause.actor.role, id: cause.actor.id },
    reason: cause?.reason,
    ...event,
  }));
  await tx.query(preparedWrite`
    INSERT INTO notification_outbox (id, subject, type, data, occurred_at, actor, reason)
    SELECT * FROM jsonb_to_recordset(${jsonb(rows)})
      AS (id uuid, subject text, type text, data jsonb, "occurredAt" timestamptz, actor jsonb, reason text)
    ON CONFLICT (id) DO NOTHING`);
}
