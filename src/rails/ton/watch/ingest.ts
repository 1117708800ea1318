import type { Database, Transaction } from "../../../db/pool.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import { wakeForWork } from "../../../runtime/wakeups/wakeups.ts";
import { balanceChange, type ChainTransaction } from "../rules/chain.ts";
import { isDust } from "../rules/transfer.ts";
import { markOvertaken } from "../send/attempts.ts";
import { noEffects, writeEffects } from "../send/effects.ts";
import { pendingTransfers } from "../send/transfer-store.ts";
import { lockWalletAt, oursAmong, saveWallet, type Wallet } from "../wallets/store.ts";
import { observeInbound } from "./observe-inbound.ts";
import { observeOutbound } from "./observe-outbound.ts";
import { insertTransactions, type ObservedTransaction } from "./transactions.ts";

/** The chain forgets an account that has no coins and no code, and then starts its list of transactions afresh. */
function comesNext(wallet: Wallet, transaction: ChainTransaction): boolean {
  return transaction.previousLt === wallet.lastLt || (transaction.previousLt === 0n && wallet.balanceNano === 0n);
}

/** A real deposit wakes its deal. Dust only asks the watcher to take a look, so that it cannot fill a history. */
async function announceDeposits(tx: Transaction, wallet: Wallet, observed: ObservedTransaction[]): Promise<void> {
  const deposits = observed.filter(({ observation }) => observation.kind === "deposit");
  const [first] = deposits;
  if (!first || wallet.dealId === null) return;
  if (deposits.every(({ observation }) => isDust(observation.amountNano, wallet.flatFeeNano))) {
    wallet.attendAtSeqno ??= first.transaction.masterchainSeqno;
  } else {
    await wakeForWork(tx, workflowIdOf("deal", wallet.dealId), "depositSeen");
  }
}

export type IngestResult = { lastLt: bigint; gap: boolean };

/**
 * Stores and books one wallet's transactions, given in chain order. Known ones are passed over, so it is safe to
 * repeat. It stops at a gap, which the caller fills from the account's own list.
 */
export function ingest(
  db: Database,
  address: string,
  transactions: readonly ChainTransaction[],
): Promise<IngestResult> {
  return db.transaction(async (tx) => {
    const stored = await lockWalletAt(tx, address);
    const wallet = { ...stored };
    const unknown = transactions.filter(({ lt }) => lt > stored.lastLt);
    const sources = unknown.flatMap(({ inbound }) => (inbound?.kind === "internal" ? inbound.source : []));
    const ourWallets = await oursAmong(tx, sources);

    const effects = noEffects();
    const observed: ObservedTransaction[] = [];
    for (const transaction of unknown) {
      if (!comesNext(wallet, transaction)) break;
      const { inbound } = transaction;
      const observation =
        inbound?.kind === "external"
          ? await observeOutbound(tx, wallet, transaction, inbound.normalizedHash, effects)
          : await observeInbound(tx, wallet, transaction, ourWallets, effects);
      observed.push({ transaction, observation });
      if (inbound?.kind === "external" && !transaction.aborted) wallet.nextSeqno += 1;
      wallet.balanceNano += balanceChange(transaction);
      wallet.lastLt = transaction.lt;
    }

    if (wallet.nextSeqno !== stored.nextSeqno) {
      await markOvertaken(tx, address, wallet.nextSeqno);
      effects.wakes.push(...(await pendingTransfers(tx, address)).map(({ workflowId }) => workflowId));
    }
    if (observed.length > 0) {
      await insertTransactions(tx, wallet, observed);
      await announceDeposits(tx, wallet, observed);
      await saveWallet(tx, wallet);
      await writeEffects(tx, effects);
    }
    return { lastLt: wallet.lastLt, gap: observed.length < unknown.length };
  });
}
