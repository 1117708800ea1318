import { sql } from "slonik";
import { z } from "zod";
import { optional } from "../../common/input.ts";
import { min } from "../../common/money/amounts.ts";
import type { Database } from "../../db/pool.ts";
import { readDecimals } from "../accounts/assets.ts";
import { readBook } from "../accounts/books.ts";
import { isInOrder, isInPeriod, periodFields } from "../accounts/periods.ts";
import { bookIdInput } from "../rules/schemas.ts";
import { catchUpFeed, transfersBetween } from "../transfers/feed.ts";
import { given } from "../write/session.ts";
import type { ExportFormat } from "./formats.ts";

const TRANSFERS_A_STEP = 1_000n;

export const exportFilter = z.strictObject({ ...periodFields, book: optional(bookIdInput) }).check(isInOrder);

type ExportOptions = z.output<typeof exportFilter> & { onProgress?: (done: bigint, total: bigint) => void };

/** A transfer `t` stays in one book, so its first entry tells which. */
const isInBook = (book: string) => sql.fragment`
  (SELECT a.book_id FROM ledger_postings p JOIN ledger_accounts a ON a.id = p.account_id
   WHERE p.transfer_id = t.id AND p.position = 0 AND p.created_at = t.created_at) = ${book}`;

/**
 * The journal as text, in the feed's order, up to what had committed at the start. That is a consistent state with no
 * open transaction, so the reader may be as slow as it likes.
 */
export async function* exportJournal(
  db: Database,
  format: ExportFormat,
  { book, onProgress, ...period }: ExportOptions = {},
): AsyncGenerator<string> {
  // A misspelt book must not look like an empty one.
  if (book !== undefined) await readBook(db, book);
  const isWanted = sql.fragment`${isInPeriod(sql.fragment`t.created_at`, period)} AND ${given(book, isInBook)}`;
  const total = await catchUpFeed(db);
  const decimals = await readDecimals(db);
  yield format.header(decimals);
  for (let after = 0n; after < total; after += TRANSFERS_A_STEP) {
    const upTo = min(total, after + TRANSFERS_A_STEP);
    const rows = await transfersBetween(db, after, upTo, isWanted);
    const transfers = rows.map((row) => row.transfer);
    if (transfers.length > 0) yield format.render(transfers, decimals);
    onProgress?.(upTo, total);
  }
}
