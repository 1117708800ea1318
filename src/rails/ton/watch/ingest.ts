import type { Database } from "../../../db/pool.ts";
import { endGasWaits } from "../jettons/gas.ts";
import { ingestJettons } from "../jettons/ingest.ts";
import { noteArrivals } from "../keys/former-keys.ts";
import { balanceChange, type ChainTransaction, comesNext } from "../rules/chain.ts";
import { markOvertaken } from "../send/attempts.ts";
import { noEffects, writeEffects } from "../send/effects.ts";
import { pendingTransfers } from "../send/transfer-store.ts";
import { lockWalletAt, oursAmong, saveWallet } from "../wallets/store.ts";
import type { IngestResult } from "./accounts.ts";
import { announceDeposits } from "./deposits.ts";
import { observeInbound } from "./observe-inbound.ts";
import { observeOutbound } from "./observe-outbound.ts";
import { insertTransactions, type ObservedTransaction } from "./transactions.ts";

/** The arrivals that bring TON which is the platform's to spend. */
const refills: readonly string[] = ["internal", "funding"];

/**
 * Stores and books one account's transactions, given in chain order. Known ones are passed over, so it is safe to
 * repeat. It stops at a gap, which the caller fills from the account's own list.
 */
export function ingest(
  db: Database,
  address: string,
  transactions: readonly ChainTransaction[],
): Promise<IngestResult> {
  return db.transaction(async (tx) => {
    const stored = await lockWalletAt(tx, address);
    await noteArrivals(tx, stored, transactions);
    if (address === stored.jettonWallet) return ingestJettons(tx, stored, transactions);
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
      await announceDeposits(tx, wallet, wallet.flatFeeNano, observed);
      const isRefilled = stored.isGasDue || observed.some(({ observation }) => refills.includes(observation.kind));
      if (isRefilled) await endGasWaits(tx, address, effects);
      await saveWallet(tx, wallet);
      await writeEffects(tx, effects);
    }
    return { lastLt: wallet.lastLt, gap: observed.length < unknown.length };
  });
}
