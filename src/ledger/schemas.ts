import { z } from "zod";
import { isStorableText, textInput, uuidInput } from "../input.ts";

export const MAX_ENTRIES = 1_000;
const MAX_METADATA_BYTES = 16 * 1024;
const MAX_METADATA_DEPTH = 16;

const nameInput = (maxCharacters: number) => textInput(maxCharacters).min(1, "must not be empty");

export const accountIdInput = nameInput(100);
export const keyInput = nameInput(200);
export const assetInput = z.string().regex(/^[A-Z0-9]{1,12}$/, "must be 1 to 12 capitals and digits");

const typeInput = nameInput(100);
const amount = z.bigint().positive("must be more than zero");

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
  .refine((value) => Buffer.byteLength(JSON.stringify(value)) <= MAX_METADATA_BYTES, "must be at most 16 KiB");

const entry = z
  .strictObject({
    account: accountIdInput,
    asset: assetInput,
    debit: amount.optional(),
    credit: amount.optional(),
    type: typeInput.optional(),
    hold: uuidInput.optional(),
  })
  .refine((e) => (e.debit === undefined) !== (e.credit === undefined), "must have either a debit or a credit")
  .refine((e) => e.hold === undefined || e.debit !== undefined, "only a debit can capture a hold");

const pin = z.strictObject({
  account: accountIdInput,
  snapshot: z.hash("sha256", { error: "must be the snapshot of a version: 64 hex digits" }).toLowerCase(),
});

const guard = z.strictObject({ account: accountIdInput, asset: assetInput, balance: z.bigint() });

const reference = z
  .strictObject({ type: typeInput, id: keyInput })
  .refine(({ type, id }) => type !== "deal" || uuidInput.safeParse(id).success, "a deal's id must be a UUID");

const transfer = z.strictObject({
  kind: z.literal("transfer"),
  key: keyInput,
  type: typeInput,
  entries: z.array(entry).min(2, "must have at least two entries"),
  description: textInput(500).optional(),
  metadata: metadataInput.optional(),
  pins: z.array(pin).max(MAX_ENTRIES).optional(),
  guards: z.array(guard).max(MAX_ENTRIES).optional(),
  reverses: uuidInput.optional(),
});

const hold = z.strictObject({
  kind: z.literal("hold"),
  key: keyInput,
  account: accountIdInput,
  asset: assetInput,
  amount,
});

const expiry = z.date().max(new Date("9999-12-31T00:00:00Z"), "must be before the year 10000");

const release = z.strictObject({ kind: z.literal("release"), hold: uuidInput });

/** Whatever passes these, Postgres can store, so one bad operation cannot fail the statement that its neighbours share. */
export const operationSchemas = {
  service: z.discriminatedUnion("kind", [
    transfer.extend({ reference: reference.optional(), alreadyMoved: z.boolean().optional() }),
    hold,
    release,
  ]),
  caller: z.discriminatedUnion("kind", [transfer, hold.extend({ expiresAt: expiry.optional() }), release]),
};
