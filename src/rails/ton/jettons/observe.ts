import { sql } from "slonik";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { pausePayments } from "../../../runtime/controls/gate.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import type { ChainTransaction } from "../rules/chain.ts";
import { bookReceipt } from "../rules/entries.ts";
import type { JettonActivity } from "../rules/jetton-activity.ts";
import type { Effects } from "../send/effects.ts";
import { claimArrival } from "../send/transfer-store.ts";
import { oursAmong, type Wallet } from "../wallets/store.ts";
import { cancelReturnedDeposits } from "./earlier-returns.ts";

/** What a transaction on one of our jetton wallets turned out to be. */
export type JettonObservation = { amountNano: bigint; counterparty: string | null; queryId: bigint | null } & (
  | { direction: "IN"; kind: "deposit" | "funding" | "internal" | "stray" | "bounced" | "empty" }
  | { direction: "OUT"; kind: "sent" | "foreign" }
);

/** `wallet` is the jetton wallet's owner, and is locked. */
type Scene = { tx: Transaction; wallet: Wallet; transaction: ChainTransaction; effects: Effects };
type Activity<Kind> = Extract<JettonActivity, { kind: Kind }>;

const nothing: JettonObservation = {
  direction: "IN",
  kind: "empty",
  amountNano: 0n,
  counterparty: null,
  queryId: null,
};

function raise({ wallet, transaction, effects }: Scene, cause: string, message: string, facts = {}): void {
  const { hash: txHash } = transaction;
  effects.notices.push(
    alert(cause, txHash, { message, dealId: wallet.dealId, wallet: wallet.address, txHash, ...facts }),
  );
}

function receive(scene: Scene, amountNano: bigint, account: string, type: string, description: string): void {
  const receipt = { asset: "USDT", account, type, description, amountNano } as const;
  scene.effects.operations.push(...bookReceipt(scene.wallet, scene.transaction, receipt));
}

function receiveStray(scene: Scene, amountNano: bigint, account: string): "stray" {
  receive(scene, amountNano, account, "STRAY_COINS", "USDT of unknown purpose");
  const amount = formatAmount(amountNano, "USDT");
  raise(scene, "stray_coins", `${amount} bounced back or came from one of our wallets for no known transfer.`);
  return "stray";
}

/** A deposit's USDT is left to its deal, which waits for confirmations. */
async function identifyCredit(scene: Scene, { amount, from }: Activity<"credit">) {
  const { tx, wallet, transaction, effects } = scene;
  const { dealId } = wallet;
  if (amount === 0n) return "empty";
  if (from !== null && (await oursAmong(tx, [from])).size > 0) {
    const arrival = { txHash: transaction.hash, source: from, asset: "USDT", amountNano: amount } as const;
    if (!(await claimArrival(tx, wallet.address, arrival))) {
      return receiveStray(scene, amount, dealId ? tonAccounts.unapplied(dealId) : tonAccounts.treasury);
    }
    if (dealId !== null) effects.wakes.push(workflowIdOf("deal", dealId));
    return "internal";
  }
  if (dealId !== null) return "deposit";
  receive(scene, amount, tonAccounts.treasury, "TREASURY_FUNDING", "USDT sent to the treasury wallet");
  return "funding";
}

/** The order may not be stored as landed yet, since the wallet and its jetton wallet are read apart. */
function wasOrdered({ tx, wallet }: Scene, { by, queryId, amount, to }: Activity<"debit">): Promise<boolean> {
  return tx.exists(sql.unsafe`
    SELECT FROM ton_attempts attempt JOIN ton_transfers transfer ON transfer.id = transfer_id
    WHERE attempt.wallet_address = ${wallet.address} AND attempt.wallet_address = ${by} AND query_id = ${queryId}::numeric
      AND asset = 'USDT' AND amount_nano = ${amount}::numeric AND destination = ${to}
      AND NOT EXISTS (
        SELECT FROM jetton_transactions
        WHERE wallet_address = ${wallet.address} AND query_id = attempt.query_id AND direction = 'OUT')`);
}

/** Its USDT is not booked, so reconciliation shows it missing until it is recognised as a payment or written off. */
async function reportLoss(scene: Scene, amountNano: bigint, isIssuer: boolean): Promise<"foreign"> {
  const { tx, wallet, transaction } = scene;
  const amount = formatAmount(amountNano, "USDT");
  const message = isIssuer
    ? `The issuer of USDT has taken ${amount} from wallet ${wallet.address}.`
    : `${amount} left wallet ${wallet.address} by an order that Holdfast has no record of.`;
  await pausePayments(tx, { actor: serviceActor, reason: message, cause: `foreign-message:${transaction.hash}` });
  raise(scene, isIssuer ? "usdt_seized" : "foreign_message", message, { asset: "USDT", amountNano });
  return "foreign";
}

/** A bounce cancels its debit, which then needs no other explanation. If that was written off, the treasury gets it. */
async function identifyBounce(scene: Scene, { queryId, amount }: Activity<"returned" | "returnLost">) {
  const { rowCount } = await scene.tx.query(sql.unsafe`
    UPDATE jetton_transactions SET kind = 'sent' WHERE tx_hash = (
      SELECT tx_hash FROM jetton_transactions
      WHERE wallet_address = ${scene.wallet.address} AND kind IN ('sent', 'foreign')
        AND query_id = ${queryId}::numeric AND amount_nano = ${amount}
      ORDER BY lt DESC LIMIT 1)`);
  return rowCount > 0 ? "bounced" : receiveStray(scene, amount, tonAccounts.treasury);
}

function reportStatus(scene: Scene, { maySend, mayReceive }: Activity<"status">): void {
  if (maySend && mayReceive) return;
  const what = [!maySend && "send", !mayReceive && "receive"].filter(Boolean).join(" or ");
  raise(scene, "usdt_locked", `The issuer of USDT has locked wallet ${scene.wallet.address}: it cannot ${what} USDT.`);
}

/** Books what the activity did, apart from the outcome of our own transfers, for which their hops are followed. */
export async function observeJettons(scene: Scene, activity: JettonActivity): Promise<JettonObservation> {
  switch (activity.kind) {
    case "credit": {
      const kind = await identifyCredit(scene, activity);
      return { ...nothing, direction: "IN", kind, amountNano: activity.amount, counterparty: activity.from };
    }
    case "debit": {
      const { amount: amountNano, to: counterparty, queryId, by } = activity;
      if (amountNano === 0n) return nothing;
      const isOurs =
        (await wasOrdered(scene, activity)) || (await cancelReturnedDeposits(scene.tx, scene.wallet.address, activity));
      const kind = isOurs ? "sent" : await reportLoss(scene, amountNano, by !== scene.wallet.address);
      return { direction: "OUT", kind, amountNano, counterparty, queryId };
    }
    case "burn": {
      const { amount: amountNano } = activity;
      if (amountNano === 0n) return nothing;
      return { ...nothing, direction: "OUT", kind: await reportLoss(scene, amountNano, true), amountNano };
    }
    case "returned": {
      const { amount: amountNano, queryId } = activity;
      if (amountNano === 0n) return nothing;
      return { ...nothing, direction: "IN", kind: await identifyBounce(scene, activity), amountNano, queryId };
    }
    case "status":
      reportStatus(scene, activity);
      return nothing;
    default:
      return nothing;
  }
}
