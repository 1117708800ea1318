import { z } from "zod";
import { isStorableText, optional, textInput, uuidInput } from "../../common/input.ts";

export const MAX_ENTRIES = 1_000;
const MAX_METADATA_BYTES = 16 * 1024;
const MAX_METADATA_DEPTH = 16;

const nameInput = (maxCharacters: number) => textInput(maxCharacters).min(1, "must not be empty");

export const accountIdInput = nameInput(100);
export const keyInput = nameInput(200);
export const assetInput = z.string().regex(/^[A-Z0-9]{1,12}$/, "must be 1 to 12 capitals and digits");

export const bookIdInput = nameInput(100);

const typeInput = nameInput(100);

const integerRule = "must be a whole number: a bigint, a decimal string, or an integer of at most 2^53 - 1";

/** Of any size, so that the rule that it breaks can be named. */
export const integerInput = z.preprocess(
  (value) =>
    Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d{1,40}$/.test(value))
      ? BigInt(value as string)
      : value,
  z.bigint(integerRule).meta({ type: ["string", "integer"], pattern: "^-?\\d+$", examples: ["1000"] }),
);

const amount = integerInput.refine((value) => value > 0n, "must be more than zero");

const timeRule = "must be a time from 1970 to 9999 with its offset, such as 2030-01-31T12:00:00Z";

export const timeInput = z.preprocess(
  (value) => (value instanceof Date ? (value.toJSON() ?? "") : value),
  z.iso
    .datetime({ offset: true, error: timeRule })
    .transform((iso) => new Date(iso))
    .refine((time) => time.getTime() >= 0 && time.getUTCFullYear() <= 9999, timeRule),
);

function isStorableJson(value: unknown, levelsLeft: number): boolean {
  if (typeof value === "string") return isStorableText(value);
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return true;
  if (levelsLeft === 0 || !(Array.isArray(value) || z.core.util.isPlainObject(value))) return false;
  return Object.entries(value).every(([key, member]) => isStorableText(key) && isStorableJson(member, levelsLeft - 1));
}

export const metadataInput = z
  .custom<Record<string, unknown>>(
    (value) => z.core.util.isPlainObject(value) && isStorableJson(value, MAX_METADATA_DEPTH),
    `must be a JSON object of at most ${MAX_METADATA_DEPTH} levels, with no NUL or unpaired surrogate`,
  )
  .refine((value) => Buffer.byteLength(JSON.stringify(value)) <= MAX_METADATA_BYTES, "must be at most 16 KiB")
  // A copy, since the caller may change theirs while the operation waits in the queue.
  .overwrite((value) => structuredClone(value))
  .meta({ type: "object", additionalProperties: true });

const entry = z
  .strictObject({
    account: accountIdInput,
    asset: assetInput,
    debit: optional(amount),
    credit: optional(amount),
    type: optional(typeInput),
    hold: optional(uuidInput),
  })
  .refine((e) => (e.debit === undefined) !== (e.credit === undefined), "must have either a debit or a credit")
  .refine((e) => e.hold === undefined || e.debit !== undefined, "only a debit can capture a hold");

const pin = z.strictObject({
  account: accountIdInput,
  snapshot: z.hash("sha256", { error: "must be the snapshot of a version: 64 hex digits" }).toLowerCase(),
});

const guard = z.strictObject({ account: accountIdInput, asset: assetInput, balance: integerInput });

const reference = z
  .strictObject({ type: typeInput, id: keyInput })
  .refine(({ type, id }) => type !== "deal" || uuidInput.safeParse(id).success, "a deal's id must be a UUID");

export const transferInput = z.strictObject({
  key: keyInput,
  type: typeInput,
  entries: z.array(entry).min(2, "must have at least two entries"),
  description: optional(textInput(500)),
  metadata: optional(metadataInput),
  pins: optional(z.array(pin).max(MAX_ENTRIES)),
  guards: optional(z.array(guard).max(MAX_ENTRIES)),
});

const transfer = transferInput.extend({ kind: z.literal("transfer"), reverses: uuidInput.optional() });

export const holdInput = z.strictObject({
  key: keyInput,
  account: accountIdInput,
  asset: assetInput,
  amount,
  expiresAt: optional(timeInput),
});

const hold = holdInput.extend({ kind: z.literal("hold") });

const release = z.strictObject({ kind: z.literal("release"), hold: uuidInput });

/** Whatever passes these, Postgres can store, so one bad operation cannot fail the statement that its neighbours share. */
export const operationSchemas = {
  service: z.discriminatedUnion("kind", [
    transfer.extend({ reference: reference.optional(), alreadyMoved: z.boolean().optional() }),
    hold.omit({ expiresAt: true }),
    release,
  ]),
  caller: z.discriminatedUnion("kind", [transfer, hold, release]),
};

/** Amounts are cast to text in SQL, since a JSON number would be read as a float. */
export const storedAmount = z.string().transform((digits) => BigInt(digits));
/** East of UTC the end of 9999 is in the year 10000, which Date reads only with a sign and six digits. */
export const storedTime = z.string().transform((iso) => new Date(iso.replace(/^\d{5}-/, "+0$&")));
