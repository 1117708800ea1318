import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { optional } from "../../common/input.ts";
import { timeInput } from "../rules/schemas.ts";
import { given, timestamp } from "../write/session.ts";

/** From `from` up to but not including `to`, so that periods which meet share no entry. Either end may be open. */
export type Period = { from?: Date; to?: Date };

const boundRule =
  "must be a date from 1970 to 9999, such as 2030-01-31, or a time with its offset: 2030-01-31T12:00:00Z";

function boundOf(value: string | Date): Date | undefined {
  if (typeof value !== "string") return timeInput.safeParse(value).data;
  const time = timeInput.safeParse(/^\d{4}-\d\d-\d\d$/.test(value) ? `${value}T00:00:00Z` : value).data;
  // Entries are dated in whole milliseconds, so a finer bound stands for the next one.
  return time && /\.\d{3}\d*[1-9]/.test(value) ? timeInput.safeParse(new Date(time.getTime() + 1)).data : time;
}

const boundInput = z
  .custom<string | Date>()
  .meta({ type: "string", examples: ["2030-01-31", "2030-01-31T12:00:00Z"] })
  .refine((value) => boundOf(value) !== undefined, { error: boundRule, abort: true })
  .transform(boundOf);

export const periodFields = {
  from: optional(boundInput).describe("The first moment of the period. A date means its midnight in UTC"),
  to: optional(boundInput).describe("The first moment after the period"),
};

export const isInOrder = z.refine<Period>(({ from, to }) => !from || !to || from <= to, {
  path: ["from"],
  error: 'must not be after "to"',
});

export function isInPeriod(time: FragmentSqlToken, { from, to }: Period): FragmentSqlToken {
  return sql.fragment`
    ${given(from, (start) => sql.fragment`${time} >= ${timestamp(start)}`)}
    AND ${given(to, (end) => sql.fragment`${time} < ${timestamp(end)}`)}`;
}
