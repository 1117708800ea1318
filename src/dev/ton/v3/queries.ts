import { z } from "zod";
import { describeIssues } from "../../../common/input.ts";
import { MAX_AMOUNT } from "../../../common/money/amounts.ts";
import { parseAddress } from "../../../rails/ton/rules/index.ts";

/** A failure in TON Center's own terms. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export const MAX_ROWS = 1000;

const wholeNumber = z
  .string()
  .regex(/^\d{1,10}$/, "must be a whole number")
  .transform(Number);

const logicalTime = z
  .string()
  .regex(/^\d{1,19}$/, "must be a whole number")
  .transform(BigInt)
  .refine((lt) => lt <= MAX_AMOUNT, "must fit in 63 bits");

/** A plus that was not escaped in the URL arrives as a space. */
const base64Text = z.string().transform((text) => text.replaceAll(" ", "+"));

const hash = z.union(
  [
    z
      .string()
      .regex(/^(0x)?[0-9a-f]{64}$/i)
      .transform((hex) => Buffer.from(hex.slice(-64), "hex").toString("base64")),
    base64Text
      .pipe(z.string().regex(/^[A-Za-z0-9+/_-]{43}=?$/))
      .transform((base64) => Buffer.from(base64, "base64").toString("base64")),
  ],
  "must be a hash in hex or base64",
);

const addresses = z
  .union([base64Text.transform((one) => [one]), z.array(base64Text)])
  .transform((texts) => texts.flatMap((text) => text.split(",")))
  .transform((texts) => [...new Set(texts.map((text) => parseAddress(text, "testnet", "address")))]);

export const oneAddress = z.string().transform((text) => parseAddress(text, "testnet", "address"));

const page = {
  // The specification says 10; the service itself takes 100.
  limit: wholeNumber.pipe(z.int().min(1)).default(100),
  offset: wholeNumber.default(0),
  sort: z.enum(["asc", "desc"]).default("desc"),
};

export const blockQuery = z.object({ seqno: wholeNumber, ...page });

export const blocksQuery = z.object({
  workchain: z.literal("-1", "must be -1: the simulator lists only the masterchain"),
  seqno: wholeNumber.optional(),
  start_lt: logicalTime.optional(),
  end_utime: wholeNumber.optional(),
  ...page,
});

export const transactionsQuery = z.object({
  account: addresses.optional(),
  mc_seqno: wholeNumber.optional(),
  hash: hash.optional(),
  lt: logicalTime.optional(),
  start_lt: logicalTime.optional(),
  end_lt: logicalTime.optional(),
  start_utime: wholeNumber.optional(),
  end_utime: wholeNumber.optional(),
  ...page,
});

export const byMessageQuery = z.object({ msg_hash: hash, direction: z.enum(["in", "out"]).optional(), ...page });

export const jettonWalletsQuery = z.object({
  owner_address: addresses,
  jetton_address: addresses.optional(),
  exclude_zero_balance: z.stringbool().default(false),
  limit: page.limit,
  offset: page.offset,
});

export const statesQuery = z.object({ address: addresses, include_boc: z.stringbool().default(true) });

/** Like TON Center, it ignores a parameter that it does not know. */
export function parseQuery<T extends z.ZodType>(schema: T, query: unknown): z.output<T> {
  const result = schema.safeParse(query, { reportInput: true });
  if (!result.success) throw new ApiError(422, describeIssues(result.error.issues));
  return result.data;
}
