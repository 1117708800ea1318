import { z } from "zod";
import { HoldfastError } from "./errors.ts";

/** An optional field. Callers in other languages send `null` for "not set". */
export function optional<T extends z.ZodType>(schema: T) {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

export const uuidInput = z.guid("must be a UUID").toLowerCase();

const userIdRule = "must be 1 to 64 of A-Z a-z 0-9 _ . @ : | + -, or a safe integer";

export const userIdInput = z
  .union([z.string().regex(/^[A-Za-z0-9_.@:|+-]{1,64}$/, userIdRule), z.int(userIdRule)], userIdRule)
  .transform(String);

/** Postgres can store neither a NUL nor half of a surrogate pair. */
export function isStorableText(text: string): boolean {
  return !text.includes("\0") && text.isWellFormed();
}

/** Free text. Its length is counted in characters, so an emoji is one. */
export function textInput(maxCharacters: number) {
  return z
    .string()
    .refine(isStorableText, "must not contain a NUL or an unpaired surrogate")
    .refine(
      (text) => text.length <= maxCharacters || (text.length <= 2 * maxCharacters && [...text].length <= maxCharacters),
      `must be at most ${maxCharacters} characters`,
    )
    .meta({ maxLength: maxCharacters });
}

const MAX_PROBLEMS_NAMED = 10;
const MAX_NAME_CHARACTERS = 80;

function fieldName(path: readonly PropertyKey[]): string {
  // Unknown names come from the caller, and the message may be stored.
  return z.core.toDotPath(path).slice(0, MAX_NAME_CHARACTERS).replaceAll("\0", "").toWellFormed();
}

function describeIssue(issue: z.core.$ZodIssue): string[] {
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => `${fieldName([...issue.path, key])}: unknown field`);
  }
  const problem = "input" in issue && issue.input === undefined ? "is required" : issue.message;
  return [`${fieldName(issue.path) || "input"}: ${problem}`];
}

export function describeIssues(issues: readonly z.core.$ZodIssue[]): string {
  return issues.flatMap(describeIssue).slice(0, MAX_PROBLEMS_NAMED).join("; ");
}

/** Parses at a boundary. A refusal is INVALID_INPUT and names each bad field. */
export function parseInput<T extends z.ZodType>(schema: T, input: unknown): z.output<T> {
  const result = schema.safeParse(input, { reportInput: true });
  if (!result.success) throw new HoldfastError("INVALID_INPUT", describeIssues(result.error.issues));
  return result.data;
}

type JsonObject = Record<string, unknown>;

/** `z.record` would copy the object and drop a key named `__proto__`, and `z.custom` has no JSON Schema. */
export function objectWhere(isValid: (value: JsonObject) => boolean, error: string) {
  const checked = z
    .unknown()
    .refine((value) => z.core.util.isPlainObject(value) && isValid(value), { error, abort: true });
  return checked as z.ZodType<JsonObject, JsonObject>;
}

/** Stored JSON, passed on as it is. */
export const jsonObject = objectWhere(() => true, "must be a JSON object").meta({
  type: "object",
  propertyNames: { type: "string" },
  additionalProperties: {},
});
