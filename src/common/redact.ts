const REDACTED = "[redacted]";
const MAX_DEPTH = 6;
const MAX_ITEMS = 100;
/** A shorter value would also match ordinary words. */
const SHORTEST_SECRET_CHARACTERS = 8;

const privateField =
  /token|secret|password|mnemonic|authorization|cookie|phone|msisdn|(api|private|subscription)[-_]?key|^(values|detail|details|payloads?)$/i;
const urlCredentials = /(?<=:\/\/)[^\s/]*@/g;
const headerCredentials = /\b(Bearer|Basic) +[\w.~+/=-]{16,}/g;
// A UUID comes first, so that its digits are never taken for a number.
const uuidOrPhone =
  /([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})|(?:\+|%2B|(?<![a-z\d]|\d\.))(?:(?:00)?256[ -]?(?:\(0\) ?|0)?|0)?7(?:[ -]?\d){8}(?![a-z\d])/gi;

const secrets = new Set<string>();

/** From now on, this value is cut out of whatever the process logs. */
export function rememberSecret(value: string): void {
  if (value.length >= SHORTEST_SECRET_CHARACTERS) secrets.add(value);
}

export function redactText(text: string): string {
  let rest = text;
  for (const secret of secrets) rest = rest.replaceAll(secret, REDACTED);
  return rest
    .replace(urlCredentials, `${REDACTED}@`)
    .replace(headerCredentials, `$1 ${REDACTED}`)
    .replace(uuidOrPhone, (_, uuid?: string) => uuid ?? "[phone]");
}

/** Only these fields: the others are where drivers put a query's values, a row or a payload. */
function fieldsOfError(error: Error): Record<string, unknown> {
  const { message, stack, cause, code, constraint, errors } = error as Error & Record<string, unknown>;
  return { type: error.constructor.name, message, code, constraint, stack, cause, errors };
}

/** A copy that is fit for a log: plain JSON of bounded size, with no secret and no phone number. */
export function redact(value: unknown, depth = 0): unknown {
  if (typeof value === "string") return redactText(value);
  if (typeof value === "bigint") return value.toString();
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
  if (depth === MAX_DEPTH) return "[too deep]";
  if (Array.isArray(value)) return value.slice(0, MAX_ITEMS).map((item) => redact(item, depth + 1));
  const fields = Object.entries(value instanceof Error ? fieldsOfError(value) : value).slice(0, MAX_ITEMS);
  return Object.fromEntries(
    fields.map(([name, field]) => [redactText(name), privateField.test(name) ? REDACTED : redact(field, depth + 1)]),
  );
}
