import { sql } from "slonik";
import { z } from "zod";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { prepared } from "../../../db/prepared.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { pausePayments } from "../../../runtime/controls/gate.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import type { ChainHead, ChainTransaction } from "../rules/chain.ts";
import { bookPayment } from "../rules/entries.ts";
import { afterHop, type HopOutcome, hops } from "../rules/jetton-hops.ts";
import type { Transfer } from "../rules/transfer.ts";
import { type Effects, failTransfer, noEffects, writeEffects } from "../send/effects.ts";
import { selectTransfers, updateTransfers } from "../send/transfer-store.ts";
import { lockWalletAt, type Wallet } from "../wallets/store.ts";
import { recognisePayments } from "../wallets/unknown-messages.ts";
import { findAccounts } from "../watch/accounts.ts";
import { fetchMissing } from "../watch/wallet-sync.ts";
import { forEachWallet, type WatchDependencies } from "../watch/watch-wallets.ts";
import { endGasWaits, expectGasBack } from "./gas.ts";

/** Follows jetton transfers from message to message, with no time limit, until the chain shows how each ended. */

const TRANSFERS_PER_STEP = 8;
const LONGEST_PAUSE_BLOCKS = 150;
/** Ten minutes. */
const OVERDUE_BLOCKS = 1500;

const attemptRow = z.object({
  normalizedHash: z.string(),
  transferId: z.string(),
  walletAddress: z.string(),
  queryId: z.bigint(),
  hop: z.enum(hops),
  hopHash: z.string(),
  hopSeqno: z.int(),
  refusal: z.string().nullable(),
});
type UnderWay = z.infer<typeof attemptRow>;

/** Picks the attempt only while it is still at this hop, since a slow step can finish beside its successor. */
function atHop({ normalizedHash, hopHash }: UnderWay) {
  return sql.fragment`normalized_hash = ${normalizedHash} AND hop_hash = ${hopHash}`;
}

/** From here on the debit is like one that nobody ordered: the wallet sends no USDT until it is written off. */
async function reportLost(tx: Transaction, attempt: UnderWay, transfer: Transfer, effects: Effects): Promise<void> {
  const txHashes = await tx.anyFirst(sql.type(z.object({ txHash: z.string() }))`
    UPDATE jetton_transactions SET kind = 'foreign'
    WHERE wallet_address = ${attempt.walletAddress} AND kind = 'sent' AND query_id = ${attempt.queryId}::numeric
    RETURNING tx_hash`);
  const { id: transferId, dealId, purpose, asset, amountNano } = transfer;
  for (const txHash of txHashes) {
    const message = `The ${purpose} of ${formatAmount(amountNano, asset)} left in transaction ${txHash}, and neither arrived nor came back.`;
    await pausePayments(tx, { actor: serviceActor, reason: message, cause: `foreign-message:${txHash}` });
    effects.notices.push(alert("usdt_lost", txHash, { message, transferId, dealId, txHash, asset, amountNano }));
  }
}

type Ending = { outcome: Exclude<HopOutcome, { kind: "next" }>; transaction: ChainTransaction };

async function conclude(tx: Transaction, wallet: Wallet, attempt: UnderWay, { outcome, transaction }: Ending) {
  const { rowCount } = await tx.query(sql.unsafe`
    UPDATE ton_attempts SET status = ${outcome.kind === "paid" ? "paid" : "undone"},
      hop = NULL, hop_hash = NULL, hop_seqno = NULL, ask_at_seqno = NULL
    WHERE ${atHop(attempt)}`);
  const [transfer] = rowCount > 0 ? await selectTransfers(tx, sql.fragment`id = ${attempt.transferId}`) : [];
  if (!transfer) return;

  const effects = noEffects();
  if (outcome.kind === "paid") {
    await updateTransfers(tx, [{ ...transfer, status: "confirmed", failure: null, txHash: transaction.hash }]);
    effects.operations.push(...bookPayment(wallet, transaction, transfer));
    effects.wakes.push({ workflowId: transfer.workflowId, signal: "transferLanded" });
  } else {
    if (outcome.kind === "lost") await reportLost(tx, attempt, transfer, effects);
    await failTransfer(tx, transfer, { key: transaction.hash, reason: outcome.reason }, effects);
    // A restored database may have forgotten the try that came after this one.
    await recognisePayments(tx, wallet, effects);
  }
  const isGasDue = transaction.outbound.some(({ destination }) => destination === wallet.address);
  if (isGasDue) await expectGasBack(tx, wallet.address, transaction.lt);
  await endGasWaits(tx, wallet.address, effects);
  await writeEffects(tx, effects);
}

/** False if the hop's transaction is not there yet. */
async function takeHop(deps: WatchDependencies, attempt: UnderWay): Promise<boolean> {
  const { db, chain } = deps;
  const transaction = await chain.transactionByMessage(attempt.hopHash);
  if (!transaction) return false;
  // A jetton wallet of ours is stored first, so that its balance never trails what is concluded from it.
  const [ours] = await findAccounts(db, [transaction.account]);
  if (ours && !(await fetchMissing(deps, ours, transaction.lt))) return false;

  const outcome = afterHop(attempt.hop, transaction, attempt.refusal);
  if (outcome.kind === "next") {
    const seqno = transaction.masterchainSeqno;
    await db.query(sql.unsafe`
      UPDATE ton_attempts SET hop = ${outcome.hop}, hop_hash = ${outcome.messageHash}, refusal = ${outcome.refusal},
        hop_seqno = ${seqno}, ask_at_seqno = ${seqno + 1}
      WHERE ${atHop(attempt)}`);
  } else {
    await db.transaction(async (tx) =>
      conclude(tx, await lockWalletAt(tx, attempt.walletAddress), attempt, { outcome, transaction }),
    );
  }
  return true;
}

async function alertOverdue({ db }: WatchDependencies, { transferId, hop, hopHash }: UnderWay): Promise<void> {
  const message =
    `TON Center shows no transaction for the ${hop} of transfer ${transferId}, which is message ${hopHash}. ` +
    "The transfer stays on hold, and is not sent again while its outcome is unknown.";
  const notice = alert("transfer_overdue", hopHash, { message, transferId, messageHash: hopHash });
  await db.transaction((tx) => addEvents(tx, [notice]));
}

/** Takes the hops that are due, and says whether there may be more. With none under way it asks the chain nothing. */
export async function followHops(deps: WatchDependencies, head: ChainHead): Promise<boolean> {
  const due = await deps.db.any(prepared(attemptRow)`
    SELECT normalized_hash, transfer_id, wallet_address, query_id, hop, hop_hash, hop_seqno, refusal FROM ton_attempts
    WHERE hop IS NOT NULL AND ask_at_seqno <= ${head.seqno} ORDER BY ask_at_seqno LIMIT ${TRANSFERS_PER_STEP}`);
  await forEachWallet(due, async (attempt) => {
    const isTaken = await takeHop(deps, attempt).catch((error: unknown) => {
      deps.log.warn(
        { err: error, transferId: attempt.transferId },
        "could not follow a jetton transfer; will try again",
      );
      return false;
    });
    if (isTaken) return;
    if (head.seqno - attempt.hopSeqno >= OVERDUE_BLOCKS) await alertOverdue(deps, attempt);
    // The pause grows with the wait, so that a transfer which is stuck costs few calls.
    await deps.db.query(sql.unsafe`
      UPDATE ton_attempts
      SET ask_at_seqno = ${head.seqno} + least(greatest((${head.seqno} - hop_seqno) / 4, 1), ${LONGEST_PAUSE_BLOCKS})
      WHERE ${atHop(attempt)}`);
  });
  return due.length > 0;
}
