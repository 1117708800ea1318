import { sql } from "slonik";
import { sum } from "../../../common/money/amounts.ts";
import { formatTon } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { pausePayments } from "../../../runtime/controls/gate.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { adoptOrder, type Departure, isOrderFor, setUnderWay } from "../jettons/orders.ts";
import type { ChainTransaction } from "../rules/chain.ts";
import { bookFees, bookPayment } from "../rules/entries.ts";
import { reserveAfterSkip } from "../rules/gas.ts";
import { orderIn } from "../rules/jetton-hops.ts";
import { findAttempt, markLanded } from "../send/attempts.ts";
import { type Effects, failTransfer, unknownMessageFailure } from "../send/effects.ts";
import { pendingTransfers, selectTransfers, updateTransfers } from "../send/transfer-store.ts";
import type { Wallet } from "../wallets/store.ts";
import { claimAsPayment } from "../wallets/unknown-messages.ts";
import type { Observation } from "./transactions.ts";

function departureOf(transaction: ChainTransaction): Departure | null {
  const order = orderIn(transaction);
  const amountNano = sum(transaction.outbound.map(({ valueNano }) => valueNano));
  return order && { txHash: transaction.hash, masterchainSeqno: transaction.masterchainSeqno, amountNano, order };
}

/**
 * Our key signed a message that this database does not know: the key has leaked, or the database is an old backup.
 * Unless it paid an owed transfer, its coins are not booked, and reconciliation shows them missing.
 */
async function observeUnknown(
  tx: Transaction,
  wallet: Wallet,
  transaction: ChainTransaction,
  effects: Effects,
): Promise<Observation> {
  const amountNano = sum(transaction.outbound.map(({ valueNano }) => valueNano));
  const message = `${formatTon(amountNano)} left wallet ${wallet.address} by a message that Holdfast has no record of.`;
  await pausePayments(tx, { actor: serviceActor, reason: message, cause: `foreign-message:${transaction.hash}` });
  const facts = { message, dealId: wallet.dealId, wallet: wallet.address, txHash: transaction.hash, amountNano };
  effects.notices.push(alert("foreign_message", transaction.hash, facts));
  effects.operations.push(...bookFees(wallet, transaction));

  const [only, ...others] = transaction.outbound;
  const counterparty = only && others.length === 0 ? only.destination : null;
  const departure = departureOf(transaction);
  const isOwed = departure
    ? await adoptOrder(tx, wallet, departure, effects)
    : await claimAsPayment(tx, wallet, { txHash: transaction.hash, destination: counterparty, amountNano }, effects);
  if (isOwed) return { direction: "OUT", kind: "sent", amountNano, counterparty };

  const failure = unknownMessageFailure(transaction.hash);
  for (const transfer of await pendingTransfers(tx, wallet.address)) {
    if (!transfer.underWay && !transfer.isGas) await failTransfer(tx, transfer, failure, effects);
  }
  return {
    direction: "OUT",
    kind: "foreign",
    amountNano,
    counterparty,
    ...(departure && { jettonOrder: departure.order }),
  };
}

/**
 * Books a transaction that an external message caused, given the wallet as it was before. Only its outgoing message
 * proves a payment; a seqno does not.
 */
export async function observeOutbound(
  tx: Transaction,
  wallet: Wallet,
  transaction: ChainTransaction,
  normalizedHash: string,
  effects: Effects,
): Promise<Observation> {
  const attempt = await findAttempt(tx, normalizedHash);
  const [transfer] = attempt ? await selectTransfers(tx, sql.fragment`id = ${attempt.transferId}`) : [];
  if (!attempt || !transfer) return observeUnknown(tx, wallet, transaction, effects);

  const { destination, amountNano } = transfer;
  if (transfer.asset !== "TON" && transaction.outbound.length > 0) {
    const departure = departureOf(transaction);
    if (!departure)
      throw new Error(`TON Center gave transaction ${transaction.hash} without its message's body or hash`);
    if (!isOrderFor(transfer, departure.order)) return observeUnknown(tx, wallet, transaction, effects);
    await setUnderWay(tx, wallet, { transfer, normalizedHash }, departure, effects);
    effects.operations.push(...bookFees(wallet, transaction));
    return { direction: "OUT", kind: "sent", amountNano: departure.amountNano, counterparty: transfer.jettonWallet };
  }
  if (transaction.outbound.some((sent) => sent.destination === destination && sent.valueNano === amountNano)) {
    await markLanded(tx, attempt, "paid");
    await updateTransfers(tx, [{ ...transfer, status: "confirmed", failure: null, txHash: transaction.hash }]);
    effects.operations.push(
      ...bookPayment(wallet, transaction, transfer),
      ...bookFees(wallet, transaction, transfer.withheldNano),
    );
    effects.wakes.push({ workflowId: transfer.workflowId, signal: "transferLanded" });
    return { direction: "OUT", kind: "sent", amountNano, counterparty: destination };
  }

  // Coins left by a message that was taken for dead, and whose transfer has since been rejected and sent elsewhere.
  if (transaction.outbound.length > 0) return observeUnknown(tx, wallet, transaction, effects);

  // An aborted run spends no seqno, so the same message can still land.
  if (!transaction.aborted) {
    await markLanded(tx, attempt, "skipped");
    const failure = { key: transaction.hash, reason: "the chain skipped it, as the wallet could not also pay the gas" };
    const raisedReserveNano = reserveAfterSkip(wallet.balanceNano - (transfer.asset === "TON" ? amountNano : 0n));
    if (transfer.isGas) await updateTransfers(tx, [{ ...transfer, raisedReserveNano }]);
    else await failTransfer(tx, { ...transfer, raisedReserveNano }, failure, effects);
  }
  effects.operations.push(...bookFees(wallet, transaction));
  return { direction: "OUT", kind: "unsent", amountNano: 0n, counterparty: destination };
}
