import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";

/** Reads the page at a position, and gives the next position, which is empty at the end as at the start. */
export type Pager = (position: string) => Promise<string>;

export async function readAllPages(readPage: Pager, signal: AbortSignal): Promise<void> {
  for (let position = await readPage(""); position !== ""; position = await readPage(position)) signal.throwIfAborted();
}

/** Carries on for at most `pages` from where the last call stopped, in whichever process that was. */
export async function readNextPages(
  { db, signal }: { db: Queryable; signal: AbortSignal },
  list: "open_after" | "page_token",
  pages: number,
  readPage: Pager,
): Promise<void> {
  const column = sql.identifier([list]);
  const store = (position: string) =>
    db.query(sql.unsafe`UPDATE workflow_check_round SET ${column} = ${position} WHERE ${column} <> ${position}`);
  let position = await db.oneFirst(sql.type(z.object({ position: z.string() }))`
    SELECT ${column} AS position FROM workflow_check_round`);
  for (let page = 0; page < pages; page++) {
    signal.throwIfAborted();
    position = await readPage(position).catch(async (error: unknown) => {
      // Temporal may never take this token again.
      if (list === "page_token") await store("");
      throw error;
    });
    await store(position);
    if (position === "") return;
  }
}
