import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../../common/errors.ts";
import { dealAssets } from "../../../common/money/assets.ts";
import { type Page, type PageRequest, toPage } from "../../../common/paging.ts";
import type { Database, Queryable, Transaction } from "../../../db/pool.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { audit } from "../../../runtime/controls/audit.ts";
import type { OperatorAction } from "../../../runtime/controls/gate.ts";
import { endGasWaits } from "../jettons/gas.ts";
import { adoptOrder, findDebit, storedOrder } from "../jettons/orders.ts";
import { bookLoss, bookPayment, bookWithheld } from "../rules/entries.ts";
import { type Effects, noEffects, writeEffects } from "../send/effects.ts";
import { selectTransfers, updateTransfers } from "../send/transfer-store.ts";
import { reclaimOwnCoins } from "./own-coins.ts";
import { lockWalletAt, type Wallet } from "./store.ts";

/**
 * Coins that left one of our wallets by a message that the database has no record of. The wallet signs nothing until
 * each such message is explained: it paid exactly a transfer that is owed, or an operator has written it off.
 * USDT that its issuer took, or that was lost on its way, counts among them.
 */

export const unknownMessage = z.object({
  txHash: z.string(),
  walletAddress: z.string(),
  dealId: z.string().nullable(),
  destination: z.string().nullable().describe("Null if it paid several addresses"),
  asset: z.enum(dealAssets),
  amountNano: z.bigint(),
  sentAt: z.date(),
});
export type UnknownMessage = z.infer<typeof unknownMessage>;

const MAX_AT_ONCE = 1000;
export const isUnexplained = sql.fragment`kind = 'foreign' AND amount_nano > 0`;

const unexplainedRow = unknownMessage.extend({
  lt: z.bigint(),
  masterchainSeqno: z.int(),
  jettonOrder: storedOrder.nullable(),
});
type Unexplained = z.infer<typeof unexplainedRow>;

const columns = sql.fragment`
  tx_hash, wallet_address, deal_id, counterparty, amount_nano, chain_time, lt, masterchain_seqno, kind`;

function selectUnexplained(db: Queryable, condition: FragmentSqlToken, limit = MAX_AT_ONCE) {
  return db.any(sql.type(unexplainedRow)`
    SELECT *, counterparty AS destination, chain_time AS sent_at FROM (
      SELECT ${columns}, 'TON' AS asset, jetton_order FROM ton_transactions
      UNION ALL SELECT ${columns}, 'USDT', NULL FROM jetton_transactions
    ) sent
    WHERE ${isUnexplained} AND ${condition} ORDER BY lt FETCH FIRST (${limit}::integer) ROWS WITH TIES`);
}

export function unexplainedMessages(db: Queryable, walletAddress: string): Promise<readonly Unexplained[]> {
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
    sql.fragment`wallet_address = ${wallet.address} AND status <> 'confirmed' AND asset = 'TON'
      AND (account_id IS NOT NULL OR arrival_tx_hash IS NOT NULL) AND destination = ${destination} AND amount_nano = ${amountNano}`,
  );
  const transfer = owed.find(({ status }) => status === "pending") ?? owed[0];
  if (!transfer) return null;

  await updateTransfers(tx, [{ ...transfer, status: "confirmed", failure: null, txHash }]);
  const subject = { type: "ton_transaction", id: txHash } as const;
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
  await tx.query(sql.unsafe`
    WITH jettons AS (UPDATE jetton_transactions SET kind = ${kind} WHERE tx_hash = ${txHash})
    UPDATE ton_transactions SET kind = ${kind} WHERE tx_hash = ${txHash}`);
}

/** USDT is recognised by the order that left the wallet, which explains the debit of its jetton wallet too. */
async function recognise(tx: Transaction, wallet: Wallet, message: Unexplained, effects: Effects): Promise<boolean> {
  if (message.asset !== "TON") return false;
  if (message.jettonOrder) return adoptOrder(tx, wallet, { ...message, order: message.jettonOrder }, effects);
  return (await claimAsPayment(tx, wallet, message, effects)) !== null;
}

/** For transfers that became owed after their message was seen. Gives what is still unexplained. */
export async function recognisePayments(
  tx: Transaction,
  wallet: Wallet,
  effects: Effects,
): Promise<readonly Unexplained[]> {
  const messages = await unexplainedMessages(tx, wallet.address);
  let isAnyExplained = false;
  for (const message of messages) {
    if (!(await recognise(tx, wallet, message, effects))) continue;
    await markExplained(tx, message.txHash, "sent");
    isAnyExplained = true;
  }
  if (!isAnyExplained) return messages;
  await endGasWaits(tx, wallet.address, effects);
  return unexplainedMessages(tx, wallet.address);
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
    const debit = left.jettonOrder && (await findDebit(tx, wallet.address, left.jettonOrder, "foreign"));
    if (debit) {
      const problem = `Transaction ${txHash} ordered the USDT that left in ${debit}, and shows whom that paid`;
      throw new HoldfastError("INVALID_STATE", `${problem}. Write that one off first.`);
    }
    await markExplained(tx, txHash, "writtenOff");
    await endGasWaits(tx, wallet.address, effects);
    const subject = { type: "ton_transaction", id: txHash } as const;
    await audit(tx, [{ ...action, action: "message.writtenOff", subject, data: left }]);
    effects.operations.push(...bookLoss(wallet, { hash: txHash }, left.amountNano, left.asset));
    return left;
  });
  // Apart from the write-off, since a deal's wallet is locked before the treasury's. Reconciliation repeats it.
  await reclaimOwnCoins(db);
  if (message) return message;
  throw new HoldfastError("INVALID_STATE", `Transaction ${txHash} has just been explained, so nothing is written off.`);
}
