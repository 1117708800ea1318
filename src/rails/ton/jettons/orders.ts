import { sql } from "slonik";
import { z } from "zod";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { audit } from "../../../runtime/controls/audit.ts";
import { bookAttachedGas } from "../rules/entries.ts";
import type { JettonOrder } from "../rules/jetton-hops.ts";
import type { Transfer } from "../rules/transfer.ts";
import type { Effects } from "../send/effects.ts";
import { selectTransfers, updateTransfers } from "../send/transfer-store.ts";
import type { Wallet } from "../wallets/store.ts";

/** The moment at which an order to a jetton wallet has left one of our wallets. It proves no payment yet. */

const storedAmount = z.string().transform(BigInt);
export const storedOrder = z.object({
  jettonWallet: z.string(),
  to: z.string(),
  amount: storedAmount,
  queryId: storedAmount,
  messageHash: z.string(),
});

/** `amountNano` is the TON that went with the order. */
export type Departure = { txHash: string; masterchainSeqno: number; amountNano: bigint; order: JettonOrder };

export function isOrderFor({ jettonWallet, destination, amountNano }: Transfer, order: JettonOrder): boolean {
  return order.jettonWallet === jettonWallet && order.to === destination && order.amount === amountNano;
}

/** Hands the transfer to `followHops`. Postgres refuses a second attempt that is under way or has paid. */
export async function setUnderWay(
  tx: Transaction,
  wallet: Wallet,
  { transfer, normalizedHash }: { transfer: Transfer; normalizedHash: string },
  { txHash, masterchainSeqno, amountNano, order }: Departure,
  effects: Effects,
): Promise<void> {
  await tx.query(sql.unsafe`
    UPDATE ton_attempts SET status = 'paid', hop = 'order', hop_hash = ${order.messageHash},
      hop_seqno = ${masterchainSeqno}, ask_at_seqno = ${masterchainSeqno + 1}
    WHERE normalized_hash = ${normalizedHash}`);
  // A withdrawal that has failed has no hold to go back to.
  const revived = transfer.purpose === "withdrawal" ? {} : ({ status: "pending", failure: null } as const);
  await updateTransfers(tx, [{ ...transfer, ...revived, lacksGas: false, isRetry: false }]);
  effects.operations.push(...bookAttachedGas(wallet, { hash: txHash }, amountNano));
  effects.wakes.push(transfer.workflowId);
}

/** The debit that an unknown order caused, if it is stored and has this kind. */
export function findDebit(db: Queryable, walletAddress: string, order: JettonOrder, kind: "foreign" | "writtenOff") {
  return db.maybeOneFirst(sql.type(z.object({ txHash: z.string() }))`
    SELECT tx_hash FROM jetton_transactions
    WHERE wallet_address = ${walletAddress} AND jetton_wallet = ${order.jettonWallet} AND kind = ${kind}
      AND query_id = ${order.queryId}::numeric AND amount_nano = ${order.amount}::numeric LIMIT 1`);
}

/**
 * Takes an order that the database has no record of as an attempt at the transfer that is owed to that very address
 * for that very amount, if there is one. Whether it paid is then found out as for any other.
 */
export async function adoptOrder(tx: Transaction, wallet: Wallet, departure: Departure, effects: Effects) {
  const { txHash, order } = departure;
  // A sweep or a top-up counts only if its arrival is booked as such: otherwise it is in the ledger as stray coins.
  const unpaid = await selectTransfers(
    tx,
    sql.fragment`wallet_address = ${wallet.address} AND status <> 'confirmed'
      AND (purpose NOT IN ('sweep', 'topUp') OR arrival_tx_hash IS NOT NULL)`,
  );
  const owed = unpaid.filter((transfer) => !transfer.underWay && isOrderFor(transfer, order));
  const transfer = owed.find(({ status }) => status === "pending") ?? owed[0];
  if (!transfer || (await findDebit(tx, wallet.address, order, "writtenOff"))) return false;

  // The signed message is not known, so the attempt goes by its transaction's hash.
  await tx.query(sql.unsafe`
    INSERT INTO ton_attempts (normalized_hash, transfer_id, wallet_address, seqno, valid_until, boc, status, query_id)
    VALUES (${txHash}, ${transfer.id}, ${wallet.address}, 0, now(), '', 'dead', ${order.queryId}::numeric)`);
  await setUnderWay(tx, wallet, { transfer, normalizedHash: txHash }, departure, effects);
  const debit = await findDebit(tx, wallet.address, order, "foreign");
  await tx.query(sql.unsafe`UPDATE jetton_transactions SET kind = 'sent' WHERE tx_hash = ${debit}`);
  const subject = { type: "ton_transaction", id: txHash } as const;
  await audit(tx, [{ actor: serviceActor, action: "message.recognised", subject, data: { transferId: transfer.id } }]);
  return true;
}

/** Whether TON that bounced from `source`, or came back as unspent under `queryId`, went out with one of our orders. */
export function isOwnGas(
  db: Queryable,
  wallet: Wallet,
  sign: { source: string } | { queryId: bigint },
): Promise<boolean> {
  if ("queryId" in sign) {
    return db.exists(sql.unsafe`
      SELECT FROM ton_attempts WHERE wallet_address = ${wallet.address} AND query_id = ${sign.queryId}::numeric`);
  }
  return db.exists(sql.unsafe`
    SELECT FROM ton_attempts attempt JOIN ton_transfers transfer ON transfer.id = transfer_id
    WHERE attempt.wallet_address = ${wallet.address} AND query_id IS NOT NULL AND jetton_wallet = ${sign.source}`);
}
