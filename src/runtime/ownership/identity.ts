import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";

const identityRow = z.object({
  id: z.string().nullable(),
  taskQueue: z.string().nullable(),
  name: z.string(),
  /** When it was first migrated. Every backup has this, also one that is older than the id. */
  createdAt: z.date().transform((date) => date.toISOString()),
  /** When a worker last ran on it, or null if none ever did. */
  workedAt: z.date().nullable(),
});

/** What a database knows of the deployment that it belongs to. */
export type Identity = z.infer<typeof identityRow>;

export function readIdentity(db: Queryable): Promise<Identity> {
  return db.one(sql.type(identityRow)`
    SELECT deployment.id, task_queue, concat_ws('.', current_database(), current_schema()) AS name, book.created_at,
      nullif(marked_at, 'epoch') AS worked_at
    FROM deployment, restore_mark, ledger_books book WHERE book.id = 'default'`);
}

/** Gives the database an id unless it has one, and returns the one that it has. */
export function ensureId(db: Queryable): Promise<string> {
  return db.oneFirst(sql.type(z.object({ id: z.string() }))`
    UPDATE deployment SET id = coalesce(id, gen_random_uuid()) RETURNING id`);
}

export async function saveIdentity(db: Queryable, { id, taskQueue }: { id: string; taskQueue: string }): Promise<void> {
  await db.query(sql.unsafe`UPDATE deployment SET id = ${id}, task_queue = ${taskQueue}`);
}
