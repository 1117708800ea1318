import { sql } from "slonik";
import { z } from "zod";
import { sum } from "../../../common/money/amounts.ts";
import type { Transaction } from "../../../db/pool.ts";
import { markBooked } from "../watch/deposits.ts";

type Debit = { queryId: bigint; amount: bigint; to: string | null; by: string };

const depositRow = z.object({ txHash: z.string(), counterparty: z.string().nullable(), amountNano: z.bigint() });

/**
 * Until USDT is enabled it is a jetton like any other, which an operator can send back. Its wallet's history is read
 * later, and the deposits that such a return took must not be owed a second time. Says whether this debit was one.
 */
export async function cancelReturnedDeposits(tx: Transaction, walletAddress: string, debit: Debit): Promise<boolean> {
  const wasReturn = await tx.exists(sql.unsafe`
    SELECT FROM ton_attempts attempt JOIN ton_transfers transfer ON transfer.id = transfer_id
    WHERE attempt.wallet_address = ${walletAddress} AND attempt.wallet_address = ${debit.by}
      AND query_id = ${debit.queryId}::numeric AND attempt.status = 'paid' AND transfer.status = 'confirmed'
      AND asset = 'JETTON' AND amount_nano = ${debit.amount}::numeric`);
  if (!wasReturn) return false;

  const waiting = await tx.any(sql.type(depositRow)`
    SELECT tx_hash, counterparty, amount_nano FROM jetton_transactions
    WHERE wallet_address = ${walletAddress} AND NOT booked ORDER BY lt`);
  const fromPayee = waiting.filter(({ counterparty }) => counterparty === debit.to);
  const taken = [fromPayee, waiting]
    .flatMap((deposits) => deposits.map((_, index) => deposits.slice(0, index + 1)))
    .find((deposits) => sum(deposits.map(({ amountNano }) => amountNano)) === debit.amount);
  if (!taken) return false;
  await markBooked(
    tx,
    taken.map(({ txHash }) => txHash),
  );
  return true;
}
