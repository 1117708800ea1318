import { sql } from "slonik";
import { z } from "zod";
import type { Database, Transaction } from "../db/pool.ts";
import { dealStatus } from "../deals/messages.ts";
import { entriesIn, type TransferOperation } from "../ledger/operations.ts";
import { postForService } from "../ledger/service.ts";
import { tonAccounts } from "../ledger/service-accounts.ts";
import { queuePlatformTransfer, TREASURY_LABEL } from "../rails/ton/index.ts";
import { enterGate } from "../runtime/controls/gate.ts";
import { planSweep } from "./rules/sweep.ts";
import { customersCoins } from "./wallet-shares.ts";

const WALLETS_PER_BATCH = 100;

const { debit, credit } = entriesIn("TON");

export type SweepTotals = { commissions: number; commissionNano: bigint; transfers: number; transferNano: bigint };

const addressRow = z.object({ address: z.string() });

const factsRow = addressRow.extend({
  dealId: z.string(),
  status: dealStatus,
  flatFeeNano: z.bigint(),
  balanceNano: z.bigint(),
  customersNano: z.bigint(),
  commissionNano: z.bigint(),
  commissionEntryId: z.bigint().nullable(),
  commissionFrozen: z.boolean(),
  customerMatters: z.int(),
  sweepPending: z.boolean(),
  earlierSweeps: z.int(),
});
type Facts = z.infer<typeof factsRow>;

function lockNextWallets(tx: Transaction, after: string): Promise<readonly string[]> {
  return tx.anyFirst(sql.type(addressRow)`
    SELECT address FROM ton_wallets
    WHERE deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt AND address > ${after}
    ORDER BY address LIMIT ${WALLETS_PER_BATCH} FOR NO KEY UPDATE`);
}

/** A statement of its own, so that it sees all that was committed before the locks were granted. */
export function readFacts(tx: Transaction, addresses: readonly string[]): Promise<readonly Facts[]> {
  return tx.any(sql.type(factsRow)`
    SELECT address, wallet.deal_id, deals.status, flat_fee_nano, wallet.balance_nano,
      ${customersCoins} AS customers_nano, coalesce(commission.balance_nano, 0) AS commission_nano,
      commission.last_entry_id AS commission_entry_id, coalesce(account.frozen, false) AS commission_frozen,
      sweep_pending, earlier_sweeps, (unsent + (
        SELECT count(*) FROM ton_transactions WHERE wallet_address = wallet.address AND NOT booked
      ))::int AS customer_matters
    FROM ton_wallets wallet
    JOIN deals ON deals.id = wallet.deal_id
    LEFT JOIN ledger_accounts account ON account.id = (${tonAccounts.commission("")} || deals.id::text) COLLATE "C"
    LEFT JOIN account_balances commission ON commission.account_id = account.id AND commission.asset = 'TON'
    CROSS JOIN LATERAL (
      SELECT count(*) FILTER (WHERE purpose = 'sweep')::int AS earlier_sweeps,
        count(*) FILTER (WHERE purpose = 'sweep' AND status = 'pending') > 0 AS sweep_pending,
        count(*) FILTER (WHERE account_id IS NOT NULL AND status <> 'confirmed') AS unsent
      FROM ton_transfers WHERE deal_id = wallet.deal_id
    ) transfers
    WHERE address = ANY(${sql.array(addresses, "text")}) ORDER BY address`);
}

/** The key names the last entry that it sweeps, since an adjustment can fill the account again. */
function commissionSweep({ dealId, commissionEntryId }: Facts, amountNano: bigint): TransferOperation {
  return {
    kind: "transfer",
    key: `deal:${dealId}:commission-sweep:${commissionEntryId}`,
    type: "COMMISSION_SWEEP",
    description: "Commission to the treasury",
    reference: { type: "deal", id: dealId },
    entries: [...debit(tonAccounts.commission(dealId), amountNano), ...credit(tonAccounts.treasury, amountNano)],
  };
}

async function sweepBatch(tx: Transaction, after: string, treasuryAddress: string) {
  await enterGate(tx);
  const addresses = await lockNextWallets(tx, after);
  const planned = (await readFacts(tx, addresses)).map((facts) => ({ facts, ...planSweep(facts) }));
  for (const { facts, sendNano } of planned.filter((plan) => plan.sendNano > 0n)) {
    await queuePlatformTransfer(tx, {
      id: `deal:${facts.dealId}:sweep:${facts.earlierSweeps + 1}`,
      walletAddress: facts.address,
      dealId: facts.dealId,
      purpose: "sweep",
      destination: treasuryAddress,
      memo: null,
      amountNano: sendNano,
      withheldNano: 0n,
      accountId: null,
    });
  }
  const settled = planned.filter((plan) => plan.settled).map(({ facts }) => facts.address);
  await tx.query(sql.unsafe`
    UPDATE ton_wallets SET swept_lt = last_lt WHERE address = ANY(${sql.array(settled, "text")})`);
  await postForService(
    tx,
    planned.flatMap(({ facts, commissionNano }) => (commissionNano > 0n ? commissionSweep(facts, commissionNano) : [])),
  );
  return { last: addresses.at(-1), planned };
}

/**
 * Moves commissions in the ledger and queues the transfers on the chain. It visits only wallets that have changed
 * since a sweep last finished with them, and is safe to repeat and to run twice at once.
 */
export async function sweep(db: Database, signal: AbortSignal): Promise<SweepTotals> {
  const treasuryAddress = await db.oneFirst(sql.type(addressRow)`
    SELECT address FROM ton_wallets WHERE label = ${TREASURY_LABEL}`);
  const totals = { commissions: 0, commissionNano: 0n, transfers: 0, transferNano: 0n };
  for (let after: string | undefined = ""; after !== undefined; signal.throwIfAborted()) {
    const from: string = after;
    const { last, planned } = await db.transaction((tx) => sweepBatch(tx, from, treasuryAddress));
    for (const { commissionNano, sendNano } of planned) {
      totals.commissions += Number(commissionNano > 0n);
      totals.commissionNano += commissionNano;
      totals.transfers += Number(sendNano > 0n);
      totals.transferNano += sendNano;
    }
    after = last;
  }
  return totals;
}

/** Has the next sweep look at these deals again. It locks their wallets, so call it before the ledger. */
export async function markForSweep(tx: Transaction, dealIds: readonly string[]): Promise<void> {
  await tx.query(sql.unsafe`
    UPDATE ton_wallets SET swept_lt = NULL WHERE address IN (
      SELECT address FROM ton_wallets WHERE deal_id = ANY(${sql.array(dealIds, "uuid")})
      ORDER BY address FOR NO KEY UPDATE)`);
}
