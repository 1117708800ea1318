import { z } from "zod";
import { optional, parseInput, uuidInput } from "../../common/input.ts";
import { metadataFilter, metadataInput, orJsonText } from "../../common/metadata.ts";
import { MAX_AMOUNT } from "../../common/money/amounts.ts";
import { cursorInput, pageInput } from "../../common/paging.ts";
import { timeInput } from "../../common/time-input.ts";
import { accountFlags, policies } from "../rules/policies.ts";
import { accountIdInput, assetInput, bookIdInput, integerInput, keyInput, transferInput } from "../rules/schemas.ts";
import { holdStatuses } from "../rules/working-set.ts";

// What these give, they also take, so a route can pass what it has parsed to the library.

export const MAX_BATCH_TRANSFERS = 1_000;
const MAX_BOOK_ASSETS = 1_000;

const integerFrom = (least: bigint, most: bigint) =>
  integerInput
    .refine((value) => value >= least && value <= most, `must be from ${least} to ${most}`)
    .meta({
      minimum: Math.max(Number(least), Number.MIN_SAFE_INTEGER),
      maximum: Math.min(Number(most), Number.MAX_SAFE_INTEGER),
    });

export const bookInput = z.strictObject({
  id: bookIdInput,
  assets: z.array(assetInput).min(1, "must name at least one asset").max(MAX_BOOK_ASSETS),
});

const userDataInput = z.strictObject({
  u128: optional(integerFrom(0n, 2n ** 128n - 1n)),
  u64: optional(integerFrom(0n, 2n ** 64n - 1n)),
  u32: optional(integerFrom(0n, 2n ** 32n - 1n).transform(Number)),
});

export const accountChangeInput = z.strictObject({
  policy: optional(z.enum(policies)),
  floor: optional(integerFrom(-MAX_AMOUNT, -1n)),
  flags: optional(z.array(z.enum(accountFlags))),
  userData: optional(userDataInput),
  metadata: optional(metadataInput),
});

export const accountInput = accountChangeInput.extend({
  // A URL cannot carry these two as a part of its path.
  id: accountIdInput.refine((id) => id !== "." && id !== "..", 'must not be "." or ".."'),
  policy: z.enum(policies),
  book: optional(bookIdInput),
});

export const reversalInput = transferInput
  .pick({ key: true, description: true, metadata: true })
  .extend({ type: optional(transferInput.shape.type) });

export const batchInput = z.strictObject({
  transfers: z.array(transferInput).meta({ maxItems: MAX_BATCH_TRANSFERS }),
  atomic: optional(z.boolean()),
});

export const balanceInput = z.strictObject({ account: accountIdInput, asset: assetInput, at: optional(timeInput) });

/** A bare Date has no fields, so spread as options it would silently ask for the present. */
export function parseBalanceArguments(account: string, asset: string, options: { at?: Date }) {
  return parseInput(balanceInput, { ...(options instanceof Date ? { at: options } : options), account, asset });
}

// A search for a value that turned out to be missing must not find everyone's accounts.
const someUserData = userDataInput.refine(
  (fields) => Object.values(fields).some((value) => value !== undefined),
  "must have at least one of u128, u64 and u32",
);

/** A cursor stays text here, and `positionOf` reads it. */
export const listInput = pageInput.extend({ cursor: cursorInput(z.string().max(1000)) });

export const historyFilter = listInput.extend({ order: z.enum(["oldest", "newest"]).default("oldest") });
export const entryFilter = historyFilter.extend({ asset: optional(assetInput) });
export const transferFilter = listInput.extend({ metadata: metadataFilter, reverses: optional(uuidInput) });
export const holdFilter = listInput.extend({
  account: optional(accountIdInput),
  status: optional(z.enum(holdStatuses)),
});

export const accountFilter = listInput.extend({
  book: optional(bookIdInput),
  prefix: optional(accountIdInput),
  policy: optional(z.enum(policies)),
  frozen: optional(orJsonText(z.boolean())),
  closed: optional(orJsonText(z.boolean())),
  metadata: metadataFilter,
  userData: optional(orJsonText(someUserData)).describe('JSON with the fields that must match, such as {"u64":"42"}'),
});

export const accountTransactionFilter = listInput.extend({
  account: optional(accountIdInput),
  reference: optional(keyInput).describe("The id of the deal, queue entry, session or payment"),
});

export type BookInput = z.output<typeof bookInput>;
export type AccountInput = z.output<typeof accountInput>;
export type AccountChange = z.output<typeof accountChangeInput>;
export type TransferInput = z.output<typeof transferInput>;
export type ReversalInput = z.output<typeof reversalInput>;
export type BatchInput = z.output<typeof batchInput>;
