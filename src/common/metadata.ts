import { z } from "zod";
import { isStorableText, objectWhere, optional } from "./input.ts";

const MAX_METADATA_BYTES = 16 * 1024;
const MAX_METADATA_DEPTH = 16;

function isStorableJson(value: unknown, levelsLeft: number): boolean {
  if (typeof value === "string") return isStorableText(value);
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return true;
  if (levelsLeft === 0 || !(Array.isArray(value) || z.core.util.isPlainObject(value))) return false;
  return Object.entries(value).every(([key, member]) => isStorableText(key) && isStorableJson(member, levelsLeft - 1));
}

export const metadataInput = objectWhere(
  (value) => isStorableJson(value, MAX_METADATA_DEPTH),
  `must be a JSON object of at most ${MAX_METADATA_DEPTH} levels, with no NUL or unpaired surrogate`,
)
  .refine(
    (value) => new TextEncoder().encode(JSON.stringify(value)).length <= MAX_METADATA_BYTES,
    "must be at most 16 KiB",
  )
  // A copy, since the caller may change theirs while the operation waits in the queue.
  .overwrite((value) => structuredClone(value))
  .meta({ type: "object", additionalProperties: true });

/** In a query string, an object or a boolean is JSON text. */
export function orJsonText<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => {
    try {
      return typeof value === "string" ? JSON.parse(value) : value;
    } catch {
      return value;
    }
  }, schema);
}

export const metadataFilter = optional(orJsonText(metadataInput)).describe("JSON that the metadata must contain.");
