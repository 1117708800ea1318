import { z } from "zod";
import { optional } from "./input.ts";
import { MAX_AMOUNT } from "./money/amounts.ts";

export const MAX_PAGE_ROWS = 1000;

const limitRule = `must be a whole number from 1 to ${MAX_PAGE_ROWS}`;
const cursorRule = "is not a cursor that this list gave out";

/** A number from the library, or its digits from a query string. */
export const limitInput = z.preprocess(
  (value) => (typeof value === "string" && /^\d{1,9}$/.test(value) ? Number(value) : value),
  z.int(limitRule).min(1, limitRule).max(MAX_PAGE_ROWS, limitRule),
) as z.ZodType<number, number | string>;

/** An empty cursor asks for the first page, so that a loop can send the same parameters each time. */
export function cursorInput<Cursor extends z.ZodType<unknown, string>>(cursor: Cursor) {
  const given = z.preprocess((value) => (value === "" ? null : value), cursor.nullable());
  return optional(given as z.ZodType<z.output<Cursor> | null, string>);
}

/** The cursor of a list that is ordered by a bigint column. Callers treat it as opaque. */
export const positionCursor = z
  .string()
  .regex(/^\d{1,19}$/, cursorRule)
  .transform(BigInt)
  .refine((position) => position <= MAX_AMOUNT, cursorRule);

/** Extend it with a list's filters. */
export const pageInput = z.strictObject({ limit: limitInput.default(100), cursor: cursorInput(positionCursor) });
export type PageRequest = z.output<typeof pageInput>;

export type Page<Item> = { items: Item[]; nextCursor: string | null };

export function pageOutput<Item extends z.ZodType>(item: Item) {
  return z.object({ items: z.array(item), nextCursor: z.string().nullable() });
}

/** Makes a page from a query for `limit + 1` rows. The extra row only shows that there is a next page. */
export function toPage<Row>(rows: readonly Row[], limit: number, cursorOf: (row: Row) => bigint | string): Page<Row> {
  const items = rows.slice(0, limit);
  const last = items.at(-1);
  return { items, nextCursor: rows.length > limit && last !== undefined ? cursorOf(last).toString() : null };
}
