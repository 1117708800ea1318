import { z } from "zod";
import { optional, textInput, uuidInput } from "../../common/input.ts";
import { metadataInput } from "../../common/metadata.ts";
import { POSITIVE_DIGITS } from "../../common/money/amounts.ts";
import { timeInput } from "../../common/time-input.ts";

export const MAX_ENTRIES = 1_000;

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

const amount = integerInput
  .refine((value) => value > 0n, "must be more than zero")
  .meta({ pattern: POSITIVE_DIGITS, minimum: 1 });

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
  entries: z.array(entry).min(2, "must have at least two entries").meta({ maxItems: MAX_ENTRIES }),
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
