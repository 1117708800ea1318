import { type FragmentSqlToken, sql } from "slonik";

/** Selects kind, id and about, in that order, from an index. */
export type Lookup = FragmentSqlToken;

export const WITHDRAWAL_PREFIX = "treasury:withdrawal:";

export function deals(about: string, condition: FragmentSqlToken): Lookup {
  return sql.fragment`
    SELECT 'deal', id::text, concat(${about}::text, ': ' || description) FROM deals
    WHERE ${condition} ORDER BY position DESC`;
}

export function ownersOfWallets(about: string, source: FragmentSqlToken): Lookup {
  return sql.fragment`
    SELECT CASE WHEN deal_id IS NULL THEN 'treasury' ELSE 'deal' END, coalesce(deal_id::text, ''), ${about}::text
    FROM ${source}`;
}

/** The treasury's withdrawals. */
export function withdrawals(about: string, condition: FragmentSqlToken): Lookup {
  return sql.fragment`
    SELECT 'withdrawal', replace(id, ${WITHDRAWAL_PREFIX}, ''), ${about}::text FROM ton_transfers
    WHERE purpose = 'withdrawal' AND ${condition}`;
}

/** SQL that is true where the column is this text, whole or with its UUIDs cut to eight digits as the console prints them. */
export function isPrintedAs(column: string, text: string): FragmentSqlToken {
  const stored = sql.identifier([column]);
  const start = /^.*?[0-9a-f]{8}(?![0-9a-f])/.exec(text)?.[0];
  if (!start) return sql.fragment`${stored} = ${text}`;
  const shortened = sql.fragment`regexp_replace(${stored}, '([0-9a-f]{8})(-[0-9a-f]{4}){3}-[0-9a-f]{12}', ${"\\1"}, 'g')`;
  // The range lets an index serve. In every collation, z comes after the hyphens and digits of a UUID.
  return sql.fragment`(${stored} = ${text} OR (${stored} BETWEEN ${start} AND ${`${start}z`} AND ${shortened} = ${text}))`;
}
