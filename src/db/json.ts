import { type FragmentSqlToken, sql } from "slonik";

/** JSON in which a bigint is a decimal string. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => (typeof member === "bigint" ? member.toString() : member));
}

/** Binds a value as jsonb. Unlike `sql.jsonb` it takes bigints, Dates and absent fields. */
export function jsonb(value: unknown): FragmentSqlToken {
  return sql.fragment`${toJson(value)}::jsonb`;
}
