import { type FragmentSqlToken, sql } from "slonik";
import type { Period } from "../../common/period.ts";
import { given, timestamp } from "../write/session.ts";

export { isInOrder, type Period, periodFields } from "../../common/period.ts";

export function isInPeriod(time: FragmentSqlToken, { from, to }: Period): FragmentSqlToken {
  return sql.fragment`
    ${given(from, (start) => sql.fragment`${time} >= ${timestamp(start)}`)}
    AND ${given(to, (end) => sql.fragment`${time} < ${timestamp(end)}`)}`;
}
