import type { Database } from "../db/pool.ts";
import { min } from "../money/amounts.ts";
import type { ExportFormat } from "./export-formats.ts";
import { catchUpFeed, transfersBetween } from "./feed.ts";

const TRANSFERS_A_STEP = 1_000n;

/**
 * The journal as text, in the feed's order, up to what had committed at the start. That is a consistent state with no
 * open transaction, so the reader may be as slow as it likes.
 */
export async function* exportJournal(
  db: Database,
  format: ExportFormat,
  onProgress: (done: bigint, total: bigint) => void = () => {},
): AsyncGenerator<string> {
  const total = await catchUpFeed(db);
  yield format.header;
  for (let after = 0n; after < total; after += TRANSFERS_A_STEP) {
    const upTo = min(total, after + TRANSFERS_A_STEP);
    const rows = await transfersBetween(db, after, upTo);
    yield format.render(rows.map((row) => row.transfer));
    onProgress(upTo, total);
  }
}
