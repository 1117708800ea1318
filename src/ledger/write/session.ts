import { type FragmentSqlToken, type QuerySqlToken, sql } from "slonik";
import { z } from "zod";

/**
 * Somewhere to run a statement. It may be a library user's own connection, whose type parsers and row hooks are
 * unknown, so every statement that is sent through one returns a single column of JSON text.
 */
export type Session = { query(query: QuerySqlToken): Promise<{ rows: readonly unknown[] }> };

export const jsonRow = z.object({ json: z.string() });

export async function queryJson<Row extends z.ZodType>(session: Session, row: Row, query: QuerySqlToken) {
  const { rows } = await session.query(query);
  return rows.map((each): z.output<Row> => row.parse(JSON.parse(jsonRow.parse(each).json)));
}

/** The rows of a SELECT, or of a change with RETURNING. */
export function selectRows<Row extends z.ZodType>(session: Session, row: Row, statement: FragmentSqlToken) {
  const query = sql.type(jsonRow)`WITH found AS (${statement}) SELECT to_json(found)::text AS json FROM found`;
  return queryJson(session, row, query);
}

/** A condition that applies only where its filter is given. */
export function given<T>(value: T | undefined, condition: (value: T) => FragmentSqlToken): FragmentSqlToken {
  return value === undefined ? sql.fragment`true` : condition(value);
}

export function timestamp(time: Date): FragmentSqlToken {
  return sql.fragment`${time.toISOString()}::timestamptz`;
}
