import { z } from "zod";

const DATE = /^\d{4}-\d\d-\d\d$/;
// In a query string an unescaped + arrives as a space, so a space may stand for it.
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(?: ?(?:Z|UTC)| ?([-+ ])(\d\d)(?::?(\d\d))?)$/i;

const strictTime = z.iso.datetime({ offset: true });

/** A time with no offset is refused, since it could be anyone's local time. */
function inStrictForm(text: string): string | undefined {
  if (DATE.test(text)) return `${text}T00:00:00Z`;
  const [match, date, minute, seconds = ":00", sign, hours, minutes = "00"] = TIME.exec(text) ?? [];
  return match && `${date}T${minute}${seconds}${sign ? `${sign === "-" ? "-" : "+"}${hours}:${minutes}` : "Z"}`;
}

/** Reads a time as people and programs write it. A plain date means the start of that day in UTC. */
export function parseTime(given: unknown): Date | undefined {
  const text = given instanceof Date ? given.toJSON() : given;
  const iso = typeof text === "string" ? strictTime.safeParse(inStrictForm(text.trim())).data : undefined;
  const time = iso === undefined ? undefined : new Date(iso);
  return time && time.getTime() >= 0 && time.getUTCFullYear() <= 9999 ? time : undefined;
}

/** Times are stored in whole milliseconds, so a finer bound of a period stands for the next one. */
function parseBound(given: unknown): Date | undefined {
  const time = parseTime(given);
  const isFiner = typeof given === "string" && /\.\d{3}\d*[1-9]/.test(given);
  return time && isFiner ? parseTime(new Date(time.getTime() + 1)) : time;
}

const rule =
  "must be a date from 1970 to 9999, such as 2030-01-31, or a time with its offset, such as 2030-01-31T12:00Z";

const inputOf = (parse: typeof parseTime) =>
  z
    .custom<string | Date>()
    .meta({ type: "string", examples: ["2030-01-31T12:00:00Z"] })
    .refine((value) => parse(value) !== undefined, { error: rule, abort: true })
    .transform((value) => parse(value) as Date);

export const timeInput = inputOf(parseTime);
export const boundInput = inputOf(parseBound);
