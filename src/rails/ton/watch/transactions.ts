import { sql } from "slonik";
import { z } from "zod";
import { jsonb } from "../../../db/json.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { prepared, preparedWrite } from "../../../db/prepared.ts";
import { balanceChange, type ChainTransaction, type Deposit } from "../rules/chain.ts";
import type { Wallet } from "../wallets/store.ts";

/** What a transaction on one of our wallets turned out to be. */
export type Observation = { amountNano: bigint; counterparty: string | null } & (
  | { direction: "IN"; kind: "deposit" | "funding" | "internal" | "stray" | "bounced" | "jettonNotice" | "empty" }
  | { direction: "OUT"; kind: "sent" | "unsent" | "foreign" }
);

export type ObservedTransaction = { transaction: ChainTransaction; observation: Observation };

export async function insertTransactions(
  tx: Transaction,
  wallet: Wallet,
  observed: readonly ObservedTransaction[],
): Promise<void> {
  const rows = observed.map(({ transaction, observation }) => ({
    ...observation,
    hash: transaction.hash,
    lt: transaction.lt,
    seqno: transaction.masterchainSeqno,
    time: transaction.time,
    fees: transaction.feesNano,
    change: balanceChange(transaction),
  }));
  await tx.query(preparedWrite`
    INSERT INTO ton_transactions (wallet_address, deal_id, booked, tx_hash, lt, masterchain_seqno, chain_time,
      direction, kind, amount_nano, fees_nano, balance_change_nano, counterparty)
    SELECT ${wallet.address}, ${wallet.dealId}::uuid, kind <> 'deposit', observed.*
    FROM jsonb_to_recordset(${jsonb(rows)}) AS observed (hash text, lt bigint, seqno integer, time timestamptz,
      direction text, kind text, "amountNano" bigint, fees bigint, change bigint, counterparty text)`);
}

const depositRow = z.object({
  txHash: z.string(),
  sender: z.string(),
  amountNano: z.bigint(),
  masterchainSeqno: z.int(),
  time: z.date(),
  booked: z.boolean(),
});

const depositColumns = sql.fragment`
  tx_hash, counterparty AS sender, amount_nano, masterchain_seqno, chain_time AS time, booked`;

export function unbookedDeposits(db: Queryable, walletAddress: string, limit: number): Promise<readonly Deposit[]> {
  return db.any(prepared(depositRow)`
    SELECT ${depositColumns} FROM ton_transactions
    WHERE wallet_address = ${walletAddress} AND NOT booked ORDER BY lt LIMIT ${limit}`);
}

export async function markBooked(tx: Transaction, txHashes: readonly string[]): Promise<void> {
  if (txHashes.length === 0) return;
  await tx.query(sql.unsafe`
    UPDATE ton_transactions SET booked = true WHERE tx_hash = ANY(${sql.array(txHashes, "text")})`);
}

/** Each wallet's first deposits in chain order. Where there are more than `limit`, dust is the first to be left out. */
export function listDeposits(
  db: Queryable,
  walletAddresses: readonly string[],
  limit: number,
): Promise<readonly (Deposit & { walletAddress: string })[]> {
  return db.any(prepared(depositRow.extend({ walletAddress: z.string() }))`
    SELECT wallet_address, ${depositColumns}
    FROM ton_wallets wallet, LATERAL (
      SELECT * FROM ton_transactions WHERE wallet_address = wallet.address AND kind = 'deposit'
      ORDER BY amount_nano <= 2 * wallet.flat_fee_nano, lt LIMIT ${limit}
    ) deposit
    WHERE wallet.address = ANY(${sql.array(walletAddresses, "text")}) ORDER BY lt`);
}
