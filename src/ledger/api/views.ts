import { z } from "zod";
import { type ErrorCode, errorStatuses } from "../../common/errors.ts";
import { jsonObject } from "../../common/input.ts";
import { accountFlags, policies } from "../rules/policies.ts";
import { holdStatuses } from "../rules/working-set.ts";

// What the library returns and the routes send. Over HTTP a bigint is a decimal string.

const integer = z.bigint().meta({ type: "string", pattern: "^-?\\d+$" });
const metadata = jsonObject;
const reference = z.object({ type: z.string(), id: z.string() }).nullable();

export const bookView = z.object({ id: z.string(), assets: z.array(z.string()).nullable() });

export const balanceView = z.object({ ledger: integer, available: integer });

export const accountView = z.object({
  id: z.string(),
  number: z.number(),
  book: z.string(),
  policy: z.enum(policies),
  floor: integer.nullable(),
  flags: z.array(z.enum(accountFlags)),
  userData: z.object({ u128: integer.nullable(), u64: integer.nullable(), u32: z.number().nullable() }),
  metadata,
  version: z.number(),
  snapshot: z.string(),
  frozen: z.boolean(),
  closed: z.boolean(),
  createdAt: z.date(),
  updatedAt: z.date(),
});

export const accountWithBalancesView = accountView.extend({
  balances: z.array(balanceView.extend({ asset: z.string() })),
});

const transferEntry = z.object({
  account: z.string(),
  asset: z.string(),
  debit: integer.optional(),
  credit: integer.optional(),
  type: z.string().optional(),
  hold: z.string().optional(),
});

export const transferView = z.object({
  txRef: z.string(),
  key: z.string(),
  type: z.string(),
  description: z.string().nullable(),
  metadata,
  entries: z.array(transferEntry),
  pins: z.array(z.object({ account: z.string(), snapshot: z.string() })),
  guards: z.array(z.object({ account: z.string(), asset: z.string(), balance: integer })),
  reverses: z.string().nullable(),
  reference,
  createdAt: z.date(),
});

export const batchResultView = z.union([
  transferView.extend({ status: z.enum(["applied", "replayed"]) }),
  z.object({
    status: z.literal("refused"),
    code: z.enum(Object.keys(errorStatuses) as ErrorCode[]),
    message: z.string(),
  }),
  z.object({ status: z.literal("skipped") }),
]);

export const entryView = transferEntry.extend({
  id: z.string(),
  txRef: z.string(),
  type: z.string(),
  description: z.string().nullable(),
  reference,
  balanceAfter: integer.describe("The ledger balance after the whole transfer"),
  accountVersion: z.number().describe("The version that the transfer was checked against"),
  createdAt: z.date(),
});

export const holdView = z.object({
  id: z.string(),
  key: z.string(),
  account: z.string(),
  asset: z.string(),
  amount: integer,
  captured: integer,
  status: z.enum(holdStatuses),
  createdAt: z.date(),
  expiresAt: z.date().nullable(),
  endedAt: z.date().nullable(),
});

export const accountTransactionView = z.object({
  id: z.string(),
  txRef: z.string(),
  debitAccountId: z.string(),
  creditAccountId: z.string(),
  asset: z.string(),
  amount: integer,
  referenceType: z.string().nullable(),
  referenceId: z.string().nullable(),
  description: z.string().nullable(),
  createdAt: z.date(),
});

export type BookView = z.output<typeof bookView>;
export type AccountView = z.output<typeof accountView>;
export type TransferView = z.output<typeof transferView>;
export type BatchResult = z.output<typeof batchResultView>;
export type EntryView = z.output<typeof entryView>;
export type HoldView = z.output<typeof holdView>;
