import type { Refusal } from "../../common/errors.ts";

/** The largest payload that a Temporal server takes, unless its `limit.blobSize.error` says otherwise. */
export const DEFAULT_PAYLOAD_LIMIT_BYTES = 2 * 1024 * 1024;
/** Where workflow code finds the limit of its own server. */
export const PAYLOAD_LIMIT_GLOBAL = "holdfastPayloadLimitBytes";

/** Many times the largest valid input, and far below what Temporal can record. */
const MAX_CHARACTERS = 64 * 1024;
const MAX_DEPTH = 16;
const MAX_NAME_CHARACTERS = 80;

/**
 * Why these arguments of a workflow or an update are too large to take, or null. It stops at the limit and does not
 * recurse, so that no input can overflow the stack or take long.
 */
export function refusalOfSize(args: readonly unknown[]): Refusal | null {
  const refusal = (field: string, problem: string): Refusal => ({
    code: "INVALID_INPUT",
    message: `${field.slice(0, MAX_NAME_CHARACTERS).toWellFormed() || "input"}: ${problem}`,
  });
  const tooLarge = `is too large: the whole input may have at most ${MAX_CHARACTERS} characters`;
  const pending = args.map((value) => ({ value, field: "", depth: 0 }));
  let characters = 0;
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { value, field, depth } = next;
    const isSequence = typeof value === "string" || Array.isArray(value) || value instanceof Uint8Array;
    characters += isSequence ? value.length : 1;
    if (characters > MAX_CHARACTERS) return refusal(field, tooLarge);
    if (typeof value !== "object" || value === null || value instanceof Uint8Array) continue;
    if (depth === MAX_DEPTH) return refusal(field, `must be at most ${MAX_DEPTH} levels deep`);
    for (const [name, member] of Object.entries(value)) {
      if (!isSequence) characters += name.length;
      if (characters > MAX_CHARACTERS) return refusal(field, tooLarge);
      pending.push({ value: member, field: depth === 0 && !isSequence ? name : field, depth: depth + 1 });
    }
  }
  return null;
}
