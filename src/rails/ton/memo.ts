import { z } from "zod";
import { isStorableText, optional } from "../../common/input.ts";

/** With its four-byte prefix, a comment of this size fits in one cell. */
const MAX_MEMO_BYTES = 120;

const memoRule = `must be at most ${MAX_MEMO_BYTES} bytes of UTF-8 text, or a safe integer`;

export function memoBytes(memo: string): number {
  return new TextEncoder().encode(memo).length;
}

/** Never trimmed or normalised, because the receiver may compare it byte for byte. */
export const memoInput = optional(
  z
    .union([z.string().meta({ maxLength: MAX_MEMO_BYTES }), z.int(memoRule)], memoRule)
    .transform(String)
    .refine(isStorableText, "must not contain a NUL or an unpaired surrogate")
    .refine((memo) => memoBytes(memo) <= MAX_MEMO_BYTES, memoRule),
).describe(`The text comment that an exchange's address needs: up to ${MAX_MEMO_BYTES} bytes, or a safe integer`);
