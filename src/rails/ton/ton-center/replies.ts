import { Address, Cell } from "@ton/core";
import { z } from "zod";
import { describeIssues } from "../../../common/input.ts";
import { sum } from "../../../common/money/amounts.ts";
import type { AccountState, ChainHead, ChainTransaction, InboundMessage, SkippedRow } from "../rules/chain.ts";
import { normalizedHash } from "../rules/normalized-hash.ts";
import { UnreadableReplyError } from "./error.ts";

/** Only the fields that Holdfast uses are read, so that a change to any other breaks nothing. */

export const digits = z.string().regex(/^\d{1,40}$/);
export const rawAddress = z.string().regex(/^-?\d+:[0-9a-f]{64}$/i);
const base64Hash = z.string().regex(/^[A-Za-z0-9+/_-]{43}=?$/);
const absent = z.null().optional();

// The specification says integer; the service sends "0x%08x".
const opcode = z.union([z.string().regex(/^0x[0-9a-f]{1,8}$/i), z.int()]).nullish();

const content = z.object({ body: z.string().nullish() }).nullish();

/** Only jettons need these, so TON is still booked where they cannot be read. */
const contents = z.object({ hash: base64Hash.nullish().catch(null), message_content: content.catch(null) });

const internalInbound = contents.extend({ source: rawAddress, value: digits, bounced: z.boolean(), opcode });

const externalInbound = z.object({
  source: absent,
  value: absent,
  hash_norm: base64Hash.nullish(),
  message_content: content,
});

const internalOutbound = contents.extend({
  destination: z.string(),
  value: digits,
  fwd_fee: digits,
  ihr_fee: digits.nullish(),
});
const externalOutbound = z.object({ destination: absent, value: absent });

const description = z.object({
  type: z.string(),
  aborted: z.boolean().nullish(),
  compute_ph: z.object({ exit_code: z.int().nullish() }).nullish().catch(null),
  action: z.object({ success: z.boolean().nullish(), msgs_created: z.int().nullish() }).nullish(),
  bounce: z.object({ type: z.string() }).nullish(),
});

const transactionRow = z.object({
  account: rawAddress,
  hash: base64Hash,
  lt: digits,
  prev_trans_lt: digits,
  now: z.int(),
  mc_block_seqno: z.int(),
  total_fees: digits,
  description,
  in_msg: z.union([internalInbound, externalInbound]).nullish(),
  out_msgs: z.array(z.union([internalOutbound, externalOutbound])).nullish(),
});
type TransactionRow = z.output<typeof transactionRow>;

const finalityMarks = z.object({ emulated: z.unknown().optional(), finality: z.unknown().optional() });
/** Older replies have no `finality`; the specification numbers it and the service names it. */
const FINAL_MARKS: readonly unknown[] = [undefined, null, "finalized", 2];

const headReply = z.object({ last: z.object({ seqno: z.int().nonnegative(), gen_utime: digits, global_id: z.int() }) });
const transactionsReply = z.object({ transactions: z.array(z.unknown()) });
const headersReply = z.object({
  blocks: z.array(z.object({ seqno: z.int(), gen_utime: digits, start_lt: digits })).nullable(),
});
const accountStatesReply = z.object({ accounts: z.array(z.unknown()) });
const accountOwner = z.object({ address: rawAddress });
const accountRow = z.union([
  accountOwner.extend({ balance: digits, last_transaction_lt: digits }),
  accountOwner.extend({
    status: z.literal("nonexist"),
    balance: digits.nullish(),
    last_transaction_lt: digits.nullish(),
  }),
]);
/** An active account whose data is missing would pass for one that is not deployed, and so for an empty one. */
const accountData = z.union([
  z.object({ data_boc: z.string().min(1) }),
  z.object({ status: z.enum(["nonexist", "uninit"]), data_boc: absent }),
]);
const broadcastReply = z.object({ message_hash: z.string() });

export function read<T extends z.ZodType>(schema: T, what: string, value: unknown): z.output<T> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new UnreadableReplyError(`TON Center sent an unreadable ${what}: ${describeIssues(result.error.issues)}`);
}

function toHex(base64: string): string {
  return Buffer.from(base64, "base64").toString("hex");
}

/** TON Center leaves `hash_norm` out of some messages; the body gives the same hash. */
function externalHash(account: string, message: z.output<typeof externalInbound>): string {
  if (message.hash_norm) return toHex(message.hash_norm);
  try {
    return normalizedHash(Address.parseRaw(account), Cell.fromBase64(message.message_content?.body ?? ""));
  } catch {
    throw new UnreadableReplyError(
      `TON Center sent an external message to ${account} with neither hash_norm nor a body`,
    );
  }
}

function toContents({ hash, message_content }: z.output<typeof contents>) {
  return { hash: hash ? toHex(hash) : null, body: message_content?.body ?? null };
}

function toInbound({ account, in_msg: message }: TransactionRow): InboundMessage | null {
  if (!message) return null;
  if (!("bounced" in message)) return { kind: "external", normalizedHash: externalHash(account, message) };
  return {
    kind: "internal",
    source: message.source.toLowerCase(),
    valueNano: BigInt(message.value),
    bounced: message.bounced,
    opcode: message.opcode == null ? null : Number(message.opcode) >>> 0,
    ...toContents(message),
  };
}

/** A missing message would make a deposit look like nothing, or a payment look skipped and due again. */
function hasAllMessages({ description: { type, action, bounce }, in_msg, out_msgs }: TransactionRow): boolean {
  const created = (action?.success ? (action.msgs_created ?? 0) : 0) + (bounce?.type === "ok" ? 1 : 0);
  return (type !== "ord" || in_msg != null) && (out_msgs?.length ?? 0) >= created;
}

export function readTransaction(value: unknown): ChainTransaction {
  const row = read(transactionRow, "transaction", value);
  if (!hasAllMessages(row)) {
    throw new UnreadableReplyError(`TON Center sent transaction ${toHex(row.hash)} without all of its messages`);
  }
  // An external out-message carries no coins, and all of its fee is in total_fees.
  const sent = (row.out_msgs ?? []).filter((message) => "fwd_fee" in message);
  return {
    account: row.account.toLowerCase(),
    hash: toHex(row.hash),
    lt: BigInt(row.lt),
    previousLt: BigInt(row.prev_trans_lt),
    time: new Date(row.now * 1000),
    masterchainSeqno: row.mc_block_seqno,
    inbound: toInbound(row),
    outbound: sent.map((message) => ({
      destination: message.destination.toLowerCase(),
      valueNano: BigInt(message.value),
      ...toContents(message),
    })),
    feesNano: BigInt(row.total_fees) + sum(sent.map(({ fwd_fee, ihr_fee }) => BigInt(fwd_fee) + BigInt(ihr_fee ?? 0))),
    aborted: row.description.aborted ?? false,
    exitCode: row.description.compute_ph?.exit_code ?? null,
    bouncedAway: row.description.bounce?.type === "ok",
  };
}

/** False for what is only predicted, or not yet in a masterchain block. */
export function isFinal(row: unknown): boolean {
  const marks = finalityMarks.safeParse(row).data;
  return !marks?.emulated && FINAL_MARKS.includes(marks?.finality);
}

const rowOwner = z.object({
  account: rawAddress,
  lt: z
    .string()
    .regex(/^\d{1,18}$/)
    .nullable()
    .catch(null),
});

/** Whose an unusable row is, if even that can be read. */
export function readSkippedRow(value: unknown): SkippedRow | null {
  const row = rowOwner.safeParse(value).data;
  return row ? { account: row.account.toLowerCase(), lt: row.lt === null ? null : BigInt(row.lt) } : null;
}

export function readTransactionRows(reply: unknown): unknown[] {
  return read(transactionsReply, "list of transactions", reply).transactions;
}

export function readHead(reply: unknown): ChainHead & { globalId: number } {
  const { last } = read(headReply, "masterchain head", reply);
  return { seqno: last.seqno, time: new Date(Number(last.gen_utime) * 1000), globalId: last.global_id };
}

export function readHeaders(reply: unknown) {
  return read(headersReply, "list of blocks", reply).blocks ?? [];
}

/** An unreadable row has no state, and no address either if even that cannot be read. */
export function readAccountRows(
  reply: unknown,
  withData = false,
): { address: string | null; state: AccountState | null }[] {
  return read(accountStatesReply, "list of accounts", reply).accounts.map((value) => {
    const address = accountOwner.safeParse(value).data?.address.toLowerCase() ?? null;
    const row = accountRow.safeParse(value).data;
    if (!row || !address) return { address, state: null };
    const state = { address, balanceNano: BigInt(row.balance ?? 0), lastLt: BigInt(row.last_transaction_lt ?? 0) };
    if (!withData) return { address, state };
    const stored = accountData.safeParse(value).data;
    return { address, state: stored ? { ...state, ...(stored.data_boc && { data: stored.data_boc }) } : null };
  });
}

export function readBroadcast(reply: unknown): void {
  read(broadcastReply, "receipt for a message", reply);
}
