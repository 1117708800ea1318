import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { isStorableText, parseInput } from "../../common/input.ts";
import { positionCursor } from "../../common/paging.ts";

const position = z.object({ cursor: positionCursor.optional() });

export function positionOf(cursor: string | undefined): bigint | undefined {
  return parseInput(position, { cursor }).cursor;
}

export function cursorOfId(id: string): string {
  return Buffer.from(id).toString("base64url");
}

export function idOf(cursor: string): string {
  const id = Buffer.from(cursor, "base64url").toString();
  if (isStorableText(id) && cursorOfId(id) === cursor) return id;
  throw foreignCursor();
}

export function foreignCursor(): HoldfastError {
  return new HoldfastError("INVALID_INPUT", "cursor: is not a cursor that this list gave out");
}

/** The SQL that sorts a list in each order, and that compares a row with the cursor. */
export const orders = {
  oldest: { direction: sql.fragment`ASC`, beyond: sql.fragment`>` },
  newest: { direction: sql.fragment`DESC`, beyond: sql.fragment`<` },
};
