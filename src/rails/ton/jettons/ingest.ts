import type { Transaction } from "../../../db/pool.ts";
import { preparedWrite } from "../../../db/prepared.ts";
import { type ChainTransaction, comesNext } from "../rules/chain.ts";
import { classifyJettonActivity, jettonChange } from "../rules/jetton-activity.ts";
import { noEffects, writeEffects } from "../send/effects.ts";
import { saveWallet, type Wallet } from "../wallets/store.ts";
import { type IngestResult, unreadableAlert } from "../watch/accounts.ts";
import { announceDeposits } from "../watch/deposits.ts";
import { type JettonObservation, observeJettons } from "./observe.ts";
import { findJettonWallet, saveJettonWallet } from "./wallets.ts";

async function insertTransaction(
  tx: Transaction,
  wallet: Wallet,
  { hash, account, lt, masterchainSeqno, time }: ChainTransaction,
  { direction, kind, amountNano, counterparty, queryId }: JettonObservation,
): Promise<void> {
  await tx.query(preparedWrite`
    INSERT INTO jetton_transactions (tx_hash, jetton_wallet, wallet_address, deal_id, lt, masterchain_seqno, chain_time,
      direction, kind, amount_nano, counterparty, query_id, booked)
    VALUES (${hash}, ${account}, ${wallet.address}, ${wallet.dealId}, ${lt}, ${masterchainSeqno}, ${time.toISOString()},
      ${direction}, ${kind}, ${amountNano}, ${counterparty}, ${queryId}, ${kind !== "deposit"})`);
}

/** `ingest` for the jetton wallet of a wallet that is locked. What cannot be read is a gap: it may have moved USDT. */
export async function ingestJettons(
  tx: Transaction,
  owner: Wallet,
  transactions: readonly ChainTransaction[],
): Promise<IngestResult> {
  const wallet = { ...owner };
  const jettons = await findJettonWallet(tx, wallet.address);
  if (!jettons) throw new TypeError(`${wallet.address} has no jetton wallet`);
  const unknown = transactions.filter(({ lt }) => lt > jettons.lastLt);

  const effects = noEffects();
  const observed = [];
  for (const transaction of unknown) {
    if (!comesNext(jettons, transaction)) break;
    const activity = classifyJettonActivity(transaction);
    if (activity.kind === "unreadable") {
      const cause = `The message in transaction ${transaction.hash} cannot be read.`;
      effects.notices.push(unreadableAlert(jettons, wallet.dealId, cause));
      break;
    }
    const observation = await observeJettons({ tx, wallet, transaction, effects }, activity);
    // At once, since a bounce looks for its debit.
    await insertTransaction(tx, wallet, transaction, observation);
    observed.push({ transaction, observation });
    if (activity.kind === "status")
      Object.assign(jettons, { maySend: activity.maySend, mayReceive: activity.mayReceive });
    jettons.balanceNano += jettonChange(activity);
    jettons.lastLt = transaction.lt;
  }

  if (observed.length > 0) {
    await saveJettonWallet(tx, jettons);
    await announceDeposits(tx, wallet, jettons.flatFeeNano, observed);
    if (wallet.attendAtSeqno !== owner.attendAtSeqno) await saveWallet(tx, wallet);
  }
  await writeEffects(tx, effects);
  return { lastLt: jettons.lastLt, gap: observed.length < unknown.length };
}
