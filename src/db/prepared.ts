import { createHash } from "node:crypto";
import { sql, type ValueExpression } from "slonik";
import { z } from "zod";

const MAX_STATEMENTS = 500;
const names = new Map<string, string>();

function nameOf(text: string): string | undefined {
  if (!names.has(text) && names.size < MAX_STATEMENTS)
    names.set(text, createHash("sha256").update(text).digest("base64"));
  return names.get(text);
}

/**
 * `sql.type` for what runs in every turn: each connection parses and plans the statement once. Name its columns.
 * With `*`, a migration that adds one would fail the statement on the connections of a running worker.
 */
export function prepared<Row extends z.ZodType>(row: Row) {
  return (parts: TemplateStringsArray, ...values: ValueExpression[]) => {
    const query = sql.type(row)(parts, ...values);
    const name = nameOf(query.sql);
    return name ? Object.freeze({ ...query, name }) : query;
  };
}

/** The same for a statement that gives no rows. */
export const preparedWrite = prepared(z.void());
