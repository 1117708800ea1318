import { sql } from "slonik";
import { z } from "zod";
import { max, min } from "../../../common/money/amounts.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { entriesIn } from "../../../ledger/operations.ts";
import { postForService, serviceBalance } from "../../../ledger/service.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { audit } from "../../../runtime/controls/audit.ts";
import { lockWalletAt } from "./store.ts";

/**
 * An unknown message to a deal's wallet, such as a top-up that a restore has forgotten, arrives there as stray coins.
 * Once the treasury has borne the message's write-off, those coins are the treasury's.
 */

const RECLAIMED = "STRAY_COINS_RECLAIMED";
const { debit, credit } = entriesIn("TON");

const pairRow = z.object({
  departureTxHash: z.string(),
  txHash: z.string(),
  walletAddress: z.string(),
  dealId: z.string(),
  amountNano: z.bigint(),
});
type Pair = z.infer<typeof pairRow>;

function nextPair(db: Queryable): Promise<Pair | null> {
  return db.maybeOne(sql.type(pairRow)`
    SELECT departure.tx_hash AS departure_tx_hash, arrival.tx_hash, arrival.wallet_address, arrival.deal_id,
      arrival.amount_nano
    FROM ton_transactions departure JOIN ton_transactions arrival
      ON (arrival.wallet_address, arrival.counterparty, arrival.amount_nano)
        = (departure.counterparty, departure.wallet_address, departure.amount_nano)
    WHERE departure.kind = 'writtenOff' AND arrival.kind = 'stray' AND arrival.deal_id IS NOT NULL
      AND arrival.lt > departure.lt AND arrival.departure_tx_hash IS NULL
      AND NOT EXISTS (SELECT FROM ton_transactions WHERE departure_tx_hash = departure.tx_hash)
    ORDER BY departure.lt, arrival.lt LIMIT 1`);
}

/** The rest of the account is the payer's, and an operator may have moved the stray coins by an adjustment already. */
async function strayCoinsLeft(tx: Transaction, account: string): Promise<bigint> {
  const strayNano = await tx.oneFirst(sql.type(z.object({ strayNano: z.bigint() }))`
    SELECT coalesce(sum(credit_nano) FILTER (WHERE entry_type = 'STRAY_COINS'), 0)
      - coalesce(sum(debit_nano) FILTER (WHERE entry_type IN ('ADJUSTMENT', ${RECLAIMED})), 0) AS stray_nano
    FROM ledger_entries WHERE account_id = ${account} AND asset = 'TON'`);
  return max(min(strayNano, (await serviceBalance(tx, account, "TON")).available), 0n);
}

async function reclaim(tx: Transaction, { departureTxHash, txHash, walletAddress, dealId, ...pair }: Pair) {
  await lockWalletAt(tx, walletAddress);
  const { rowCount } = await tx.query(sql.unsafe`
    UPDATE ton_transactions SET departure_tx_hash = ${departureTxHash}
    WHERE tx_hash = ${txHash} AND departure_tx_hash IS NULL
      AND NOT EXISTS (SELECT FROM ton_transactions WHERE departure_tx_hash = ${departureTxHash})`);
  const account = tonAccounts.unapplied(dealId);
  const amountNano = rowCount === 0 ? 0n : min(pair.amountNano, await strayCoinsLeft(tx, account));
  if (amountNano === 0n) return;

  const subject = { type: "ton_transaction", id: txHash } as const;
  await audit(tx, [{ actor: serviceActor, action: "coins.reclaimed", subject, data: { departureTxHash, amountNano } }]);
  await postForService(tx, [
    {
      kind: "transfer",
      key: `ton:${txHash}:reclaimed`,
      type: RECLAIMED,
      description: "Written-off coins that arrived in this wallet",
      reference: { type: "deal", id: dealId },
      entries: [...debit(account, amountNano), ...credit(tonAccounts.treasury, amountNano)],
      alreadyMoved: true,
    },
  ]);
}

/** Gives the treasury back what it wrote off and we still hold. Safe to repeat and to run twice at once. */
export async function reclaimOwnCoins(db: Queryable): Promise<void> {
  for (let pair = await nextPair(db); pair; pair = await nextPair(db)) {
    const found = pair;
    await db.transaction((tx) => reclaim(tx, found));
  }
}
