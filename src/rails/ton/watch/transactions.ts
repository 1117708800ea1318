import { jsonb } from "../../../db/json.ts";
import type { Transaction } from "../../../db/pool.ts";
import { preparedWrite } from "../../../db/prepared.ts";
import { balanceChange, type ChainTransaction } from "../rules/chain.ts";
import type { JettonOrder } from "../rules/jetton-hops.ts";
import type { Wallet } from "../wallets/store.ts";

/** What a transaction on one of our wallets turned out to be. */
export type Observation = { amountNano: bigint; counterparty: string | null } & (
  | {
      direction: "IN";
      kind: "deposit" | "funding" | "internal" | "stray" | "bounced" | "jettonNotice" | "gasReturned" | "empty";
    }
  | { direction: "OUT"; kind: "sent" | "unsent" | "foreign"; jettonOrder?: JettonOrder }
);

export type ObservedTransaction = { transaction: ChainTransaction; observation: Observation };

export async function insertTransactions(
  tx: Transaction,
  wallet: Wallet,
  observed: readonly ObservedTransaction[],
): Promise<void> {
  const rows = observed.map(({ transaction, observation }) => ({
    ...observation,
    hash: transaction.hash,
    lt: transaction.lt,
    seqno: transaction.masterchainSeqno,
    time: transaction.time,
    fees: transaction.feesNano,
    change: balanceChange(transaction),
  }));
  await tx.query(preparedWrite`
    INSERT INTO ton_transactions (wallet_address, deal_id, booked, tx_hash, lt, masterchain_seqno, chain_time,
      direction, kind, amount_nano, fees_nano, balance_change_nano, counterparty, jetton_order)
    SELECT ${wallet.address}, ${wallet.dealId}::uuid, kind <> 'deposit', observed.*
    FROM jsonb_to_recordset(${jsonb(rows)}) AS observed (hash text, lt bigint, seqno integer, time timestamptz,
      direction text, kind text, "amountNano" bigint, fees bigint, change bigint, counterparty text,
      "jettonOrder" jsonb)`);
}
