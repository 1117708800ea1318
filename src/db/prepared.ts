import { createHash } from "node:crypto";
import { sql, type ValueExpression } from "slonik";
import { z } from "zod";
import { UNREAD } from "./driver/round-trips.ts";

const MAX_STATEMENTS = 500;
const names = new Map<string, string>();

function nameOf(text: string): string | undefined {
  if (!names.has(text) && names.size < MAX_STATEMENTS)
    names.set(text, createHash("sha256").update(text).digest("base64"));
  return names.get(text);
}

function named<Row extends z.ZodType>(row: Row, prefix: string) {
  return (parts: TemplateStringsArray, ...values: ValueExpression[]) => {
    const query = sql.type(row)(parts, ...values);
    const name = nameOf(query.sql);
    return name ? Object.freeze({ ...query, name: prefix + name }) : query;
  };
}

/**
 * `sql.type` for what runs in every step: each connection parses and plans the statement once. Name its columns.
 * With `*`, a migration that adds one would fail the statement on the connections of a running worker.
 */
export function prepared<Row extends z.ZodType>(row: Row) {
  return named(row, "");
}

/**
 * The same for a statement whose result, row count included, nobody reads. In a transaction it costs no round trip:
 * it goes with the next statement or the commit, and so does its error.
 */
export const preparedWrite = named(z.unknown(), UNREAD);
