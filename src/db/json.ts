import { type FragmentSqlToken, sql } from "slonik";
import { toJson } from "../common/json.ts";

/** Binds a value as jsonb. Unlike `sql.jsonb` it takes bigints, Dates and absent fields. */
export function jsonb(value: unknown): FragmentSqlToken {
  return sql.fragment`${toJson(value)}::jsonb`;
}
