import { sql } from "slonik";
import { z } from "zod";
import { dealAssets } from "../../../common/money/assets.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { prepared, preparedWrite } from "../../../db/prepared.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import { wakeForWork } from "../../../runtime/wakeups/wakeups.ts";
import type { ChainTransaction, Deposit } from "../rules/chain.ts";
import { isDust } from "../rules/transfer.ts";
import type { Wallet } from "../wallets/store.ts";

/** A wallet's deposits in both assets. Those of TON are on the wallet itself, and those of USDT on its jetton wallet. */

const depositRow = z.object({
  txHash: z.string(),
  asset: z.enum(dealAssets),
  sender: z.string().nullable(),
  amountNano: z.bigint(),
  masterchainSeqno: z.int(),
  time: z.date(),
  booked: z.boolean(),
});

const columns = sql.fragment`
  tx_hash, counterparty AS sender, amount_nano, masterchain_seqno, chain_time AS time, booked, lt, wallet_address, kind`;

const inBothAssets = sql.fragment`(
  SELECT 'TON' AS asset, ${columns} FROM ton_transactions
  UNION ALL SELECT 'USDT', ${columns} FROM jetton_transactions) received`;

export function unbookedDeposits(db: Queryable, walletAddress: string, limit: number): Promise<readonly Deposit[]> {
  return db.any(prepared(depositRow)`
    SELECT * FROM ${inBothAssets}
    WHERE wallet_address = ${walletAddress} AND NOT booked ORDER BY masterchain_seqno, lt LIMIT ${limit}`);
}

export async function markBooked(tx: Transaction, txHashes: readonly string[]): Promise<void> {
  if (txHashes.length === 0) return;
  const hashes = sql.array(txHashes, "text");
  await tx.query(preparedWrite`
    WITH jettons AS (UPDATE jetton_transactions SET booked = true WHERE tx_hash = ANY(${hashes}))
    UPDATE ton_transactions SET booked = true WHERE tx_hash = ANY(${hashes})`);
}

const listedRow = depositRow.extend({ walletAddress: z.string() });

/** Each wallet's first deposits in chain order. Where there are more than `limit`, dust is the first to be left out. */
export function listDeposits(
  db: Queryable,
  walletAddresses: readonly string[],
  limit: number,
): Promise<readonly (Deposit & { walletAddress: string })[]> {
  return db.any(prepared(listedRow)`
    SELECT deposit.* FROM ton_wallets wallet LEFT JOIN jetton_wallets jettons ON owner_address = wallet.address, LATERAL (
      SELECT * FROM ${inBothAssets} WHERE wallet_address = wallet.address AND kind = 'deposit'
      ORDER BY amount_nano <= 2 * CASE asset WHEN 'TON' THEN wallet.flat_fee_nano ELSE jettons.flat_fee_nano END,
        masterchain_seqno, lt
      LIMIT ${limit}
    ) deposit
    WHERE wallet.address = ANY(${sql.array(walletAddresses, "text")}) ORDER BY masterchain_seqno, lt`);
}

type Observed = { transaction: ChainTransaction; observation: { kind: string; amountNano: bigint } };

/** A real deposit wakes its deal. Dust only asks the watcher to take a look, so that it cannot fill a history. */
export async function announceDeposits(
  tx: Transaction,
  wallet: Wallet,
  flatFeeNano: bigint,
  observed: readonly Observed[],
): Promise<void> {
  const deposits = observed.filter(({ observation }) => observation.kind === "deposit");
  const [first] = deposits;
  if (!first || wallet.dealId === null) return;
  if (deposits.every(({ observation }) => isDust(observation.amountNano, flatFeeNano))) {
    wallet.attendAtSeqno ??= first.transaction.masterchainSeqno;
  } else {
    await wakeForWork(tx, workflowIdOf("deal", wallet.dealId), "depositSeen");
  }
}
