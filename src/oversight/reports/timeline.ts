import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { selectTransfers } from "../../ledger/api/index.ts";
import type { TonNetwork } from "../../rails/ton/rules/index.ts";
import { friendlyAddress } from "../../rails/ton/rules/index.ts";
import { finishedRunOf } from "../../runtime/wakeups/wakeups.ts";
import type { Entry, Moment, Story } from "./views.ts";

/** Anyone can send a wallet any number of deposits. */
const MAX_OF_A_KIND = 200;

const at = z.date().transform((date) => date.toISOString());

const eventRow = z.object({
  at,
  action: z.string(),
  actorRole: z.string(),
  actorId: z.string(),
  actorProven: z.boolean(),
  reason: z.string().nullable(),
  data: z.record(z.string(), z.unknown()),
});

const chainRow = z.object({
  at,
  txHash: z.string(),
  direction: z.enum(["IN", "OUT"]),
  nature: z.string(),
  asset: z.string(),
  amountNano: z.string(),
  feesNano: z.string(),
  counterparty: z.string().nullable(),
  booked: z.boolean(),
});

type Side = { account: string; asset: string; debit?: bigint | undefined; credit?: bigint | undefined };

export function entryOf({ account, asset, debit = 0n, credit = 0n }: Side): Entry {
  return { account, asset, change: `${credit - debit}` };
}

async function events(db: Queryable, ids: string[]): Promise<Moment[]> {
  const rows = await db.any(sql.type(eventRow)`
    SELECT created_at AS at, action, actor_role, actor_id, actor_proven, reason, data FROM audit_log
    WHERE subject_id = ANY(${sql.array(ids, "text")}) ORDER BY id + 0 DESC LIMIT ${MAX_OF_A_KIND}`);
  return rows.map((row) => ({ kind: "event", ...row }));
}

async function entries(db: Queryable, ids: string[]): Promise<Moment[]> {
  const source = sql.fragment`
    FROM ledger_transfers t WHERE reference_id = ANY(${sql.array(ids, "text")}) ORDER BY t.id + 0 DESC LIMIT ${MAX_OF_A_KIND}`;
  return (await selectTransfers(db, sql.fragment`t.id`, source)).map(({ transfer }) => ({
    kind: "entries",
    at: transfer.createdAt.toISOString(),
    txRef: transfer.txRef,
    title: transfer.description ?? transfer.type,
    entries: transfer.entries.map(entryOf),
  }));
}

type Wallet = { address: string; network: TonNetwork };

const chainColumns = sql.fragment`
  created_at AS at, lt, tx_hash, direction, kind AS nature, amount_nano::text, counterparty, booked`;

async function transactions(db: Queryable, { address, network }: Wallet): Promise<Moment[]> {
  const rows = await db.any(sql.type(chainRow)`
    SELECT ${chainColumns}, 'TON' AS asset, fees_nano::text FROM ton_transactions WHERE wallet_address = ${address}
    UNION ALL SELECT ${chainColumns}, 'USDT', '0' FROM jetton_transactions
    WHERE wallet_address = ${address} AND kind <> 'empty' ORDER BY lt DESC LIMIT ${MAX_OF_A_KIND}`);
  return rows.map((row) => ({
    ...row,
    kind: "chain",
    counterparty: row.counterparty && friendlyAddress(row.counterparty, network),
  }));
}

/**
 * The events and entries of these things, and a wallet's transactions, oldest first by the database's clock.
 * Ordering by `id + 0` keeps the planner from walking a whole table backwards for the newest few.
 */
export async function readTimeline(db: Queryable, ids: string[], wallet?: Wallet): Promise<Story["timeline"]> {
  const kinds = [wallet ? await transactions(db, wallet) : [], await events(db, ids), await entries(db, ids)];
  return {
    moments: kinds.flatMap((kind) => kind.toReversed()).sort((a, b) => a.at.localeCompare(b.at)),
    isCut: kinds.some((kind) => kind.length === MAX_OF_A_KIND),
  };
}

export async function readWorkflow(db: Queryable, workflowId: string): Promise<Pick<Story, "workflowId" | "runId">> {
  return { workflowId, runId: await finishedRunOf(db, workflowId) };
}
