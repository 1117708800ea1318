import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../../common/errors.ts";
import { type Page, type PageRequest, toPage } from "../../../common/paging.ts";
import type { Database, Queryable, Transaction } from "../../../db/pool.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { audit } from "../../../runtime/controls/audit.ts";
import type { OperatorAction } from "../../../runtime/controls/gate.ts";
import { bookLoss, bookPayment, bookWithheld } from "../rules/entries.ts";
import { type Effects, noEffects, writeEffects } from "../send/effects.ts";
import { selectTransfers, updateTransfers } from "../send/transfer-store.ts";
import { reclaimOwnCoins } from "./own-coins.ts";
import { lockWalletAt, type Wallet } from "./store.ts";

/**
 * Coins that left one of our wallets by a message that the database has no record of. The wallet signs nothing until
 * each such message is explained: it paid exactly a transfer that is owed, or an operator has written it off.
 */

export const unknownMessage = z.object({
  txHash: z.string(),
  walletAddress: z.string(),
  dealId: z.string().nullable(),
  destination: z.string().nullable().describe("Null if it paid several addresses"),
  amountNano: z.bigint(),
  sentAt: z.date(),
});
export type UnknownMessage = z.infer<typeof unknownMessage>;

const MAX_AT_ONCE = 1000;
export const isUnexplained = sql.fragment`kind = 'foreign' AND amount_nano > 0`;

function selectUnexplained(db: Queryable, condition: FragmentSqlToken, limit = MAX_AT_ONCE) {
  return db.any(sql.type(unknownMessage.extend({ lt: z.bigint() }))`
    SELECT tx_hash, wallet_address, deal_id, counterparty AS destination, amount_nano, chain_time AS sent_at, lt
    FROM ton_transactions WHERE ${isUnexplained} AND ${condition} ORDER BY lt FETCH FIRST (${limit}::integer) ROWS WITH TIES`);
}

export function unexplainedMessages(db: Queryable, walletAddress: string): Promise<readonly UnknownMessage[]> {
  return selectUnexplained(db, sql.fragment`wallet_address = ${walletAddress}`);
}

/** Oldest first. */
export async function listUnexplained(db: Queryable, { limit, cursor }: PageRequest): Promise<Page<UnknownMessage>> {
  const after = sql.fragment`lt > ${cursor ?? 0n}`;
  // Two wallets can share an lt, and a page never ends between them.
  const { length } = await selectUnexplained(db, after, limit);
  return toPage(await selectUnexplained(db, after, length + 1), length, ({ lt }) => lt);
}

type Payment = Pick<UnknownMessage, "txHash" | "destination" | "amountNano">;

/**
 * Confirms the transfer that this wallet owes to that very address for that very amount, if there is one. A sweep or
 * a top-up counts only if its arrival is booked as such: otherwise its coins are in the ledger as stray ones.
 */
export async function claimAsPayment(tx: Transaction, wallet: Wallet, payment: Payment, effects: Effects) {
  const { txHash, destination, amountNano } = payment;
  const owed = await selectTransfers(
    tx,
    sql.fragment`wallet_address = ${wallet.address} AND status <> 'confirmed'
      AND (account_id IS NOT NULL OR arrival_tx_hash IS NOT NULL) AND destination = ${destination} AND amount_nano = ${amountNano}`,
  );
  const transfer = owed.find(({ status }) => status === "pending") ?? owed[0];
  if (!transfer) return null;

  await updateTransfers(tx, [{ ...transfer, status: "confirmed", failure: null, txHash }]);
  const subject = { type: "ton_transaction", id: txHash };
  await audit(tx, [{ actor: serviceActor, action: "message.recognised", subject, data: { transferId: transfer.id } }]);
  const transaction = { hash: txHash };
  effects.operations.push(
    ...bookPayment(wallet, transaction, transfer),
    ...bookWithheld(wallet, transaction, transfer),
  );
  effects.wakes.push({ workflowId: transfer.workflowId, signal: "transferLanded" });
  return transfer;
}

async function markExplained(tx: Transaction, txHash: string, kind: "sent" | "writtenOff"): Promise<void> {
  await tx.query(sql.unsafe`UPDATE ton_transactions SET kind = ${kind} WHERE tx_hash = ${txHash}`);
}

/** For transfers that became owed after their message was seen. Gives what is still unexplained. */
export async function recognisePayments(tx: Transaction, wallet: Wallet, effects: Effects): Promise<UnknownMessage[]> {
  const left: UnknownMessage[] = [];
  for (const message of await unexplainedMessages(tx, wallet.address)) {
    if (await claimAsPayment(tx, wallet, message, effects)) await markExplained(tx, message.txHash, "sent");
    else left.push(message);
  }
  return left;
}

function underLock<Result>(
  db: Queryable,
  address: string,
  work: (tx: Transaction, wallet: Wallet, effects: Effects) => Promise<Result>,
): Promise<Result> {
  return db.transaction(async (tx) => {
    const effects = noEffects();
    const result = await work(tx, await lockWalletAt(tx, address), effects);
    await writeEffects(tx, effects);
    return result;
  });
}

export async function recogniseAllPayments(db: Database, signal: AbortSignal): Promise<void> {
  const addresses = await db.anyFirst(sql.type(z.object({ walletAddress: z.string() }))`
    SELECT DISTINCT wallet_address FROM ton_transactions WHERE ${isUnexplained}`);
  for (const address of addresses) {
    signal.throwIfAborted();
    await underLock(db, address, recognisePayments);
  }
  await reclaimOwnCoins(db);
}

/** Books the coins as the treasury's loss, unless they turn out to have paid a transfer or to be in a deal's wallet. */
export async function writeOff(db: Queryable, txHash: string, action: OperatorAction): Promise<UnknownMessage> {
  const [listed] = await selectUnexplained(db, sql.fragment`tx_hash = ${txHash}`);
  if (!listed) throw new HoldfastError("NOT_FOUND", `There is no unexplained message in transaction ${txHash}.`);
  const message = await underLock(db, listed.walletAddress, async (tx, wallet, effects) => {
    const left = (await recognisePayments(tx, wallet, effects)).find((each) => each.txHash === txHash);
    if (!left) return null;
    await markExplained(tx, txHash, "writtenOff");
    const subject = { type: "ton_transaction", id: txHash };
    await audit(tx, [{ ...action, action: "message.writtenOff", subject, data: left }]);
    effects.operations.push(...bookLoss(wallet, { hash: txHash }, left.amountNano));
    return left;
  });
  // Apart from the write-off, since a deal's wallet is locked before the treasury's. Reconciliation repeats it.
  await reclaimOwnCoins(db);
  if (message) return message;
  throw new HoldfastError("INVALID_STATE", `Transaction ${txHash} has just been explained, so nothing is written off.`);
}
