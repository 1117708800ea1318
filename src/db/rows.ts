import { type Query, type QueryContext, type QueryResultRow, SchemaValidationError } from "slonik";

const camelCaseNames = new Map<string, string>();

function camelCase(column: string): string {
  let name = camelCaseNames.get(column);
  if (name === undefined) {
    name = column.replace(/_([a-z0-9])/g, (_, letter: string) => letter.toUpperCase());
    camelCaseNames.set(column, name);
  }
  return name;
}

/** Gives a row camelCase keys and checks it against the schema in `sql.type`, which slonik leaves to us. */
export function parseRow(schema: QueryContext["resultParser"], query: Query, row: QueryResultRow): QueryResultRow {
  const renamed: QueryResultRow = {};
  for (const [column, value] of Object.entries(row)) renamed[camelCase(column)] = value;
  if (!schema) return renamed;
  const result = schema["~standard"].validate(renamed);
  if (result instanceof Promise) throw new TypeError("A row schema must be synchronous");
  if (result.issues) throw new SchemaValidationError(query, renamed, result.issues);
  return result.value as QueryResultRow;
}
