import { sql } from "slonik";
import { z } from "zod";
import { type DealAsset, dealAssets } from "../common/money/assets.ts";
import type { Database, Transaction } from "../db/pool.ts";
import { entriesIn, type TransferOperation } from "../ledger/operations.ts";
import { postForService } from "../ledger/service.ts";
import { tonAccounts } from "../ledger/service-accounts.ts";
import { queuePlatformTransfer, TREASURY_LABEL, wakeFormerTreasuries } from "../rails/ton/index.ts";
import { enterGate } from "../runtime/controls/gate.ts";
import { planSweep, type SweepMove } from "./rules/sweep.ts";
import { readSweepFacts, type WalletFacts } from "./sweep-facts.ts";
import { unsweptWallets } from "./wallet-shares.ts";

const WALLETS_PER_BATCH = 100;

/** The counts are of both assets together. */
export type SweepTotals = Record<DealAsset, SweepMove> & { commissions: number; transfers: number };

type Move = SweepMove & { facts: WalletFacts; asset: DealAsset };

const addressRow = z.object({ address: z.string() });

function lockNextWallets(tx: Transaction, after: string): Promise<readonly string[]> {
  return tx.anyFirst(sql.type(addressRow)`
    SELECT address FROM ton_wallets WHERE address = ANY(ARRAY(${unsweptWallets(after, WALLETS_PER_BATCH)}))
    ORDER BY address FOR NO KEY UPDATE`);
}

/** The key names the last entry that it sweeps, since an adjustment can fill the account again. */
function commissionSweep({ facts, asset, commissionNano }: Move): TransferOperation {
  const { dealId } = facts;
  const { debit, credit } = entriesIn(asset);
  return {
    kind: "transfer",
    key: `deal:${dealId}:commission-sweep:${facts[asset].commissionEntryId}`,
    type: "COMMISSION_SWEEP",
    description: "Commission to the treasury",
    reference: { type: "deal", id: dealId },
    entries: [
      ...debit(tonAccounts.commission(dealId), commissionNano),
      ...credit(tonAccounts.treasury, commissionNano),
    ],
  };
}

function queueSweep(tx: Transaction, { facts, asset, sendNano }: Move, treasuryAddress: string): Promise<void> {
  return queuePlatformTransfer(tx, {
    id: `deal:${facts.dealId}:${asset === "TON" ? "sweep" : "sweep-usdt"}:${facts.earlierSweeps + 1}`,
    walletAddress: facts.address,
    dealId: facts.dealId,
    purpose: "sweep",
    destination: treasuryAddress,
    memo: null,
    asset,
    amountNano: sendNano,
    withheldNano: 0n,
    accountId: null,
  });
}

async function sweepBatch(tx: Transaction, after: string, treasuryAddress: string) {
  await enterGate(tx);
  const addresses = await lockNextWallets(tx, after);
  const planned = (await readSweepFacts(tx, addresses)).map((facts) => ({ facts, plan: planSweep(facts) }));
  const moves = planned.flatMap(({ facts, plan }) => dealAssets.map((asset) => ({ facts, asset, ...plan[asset] })));
  for (const move of moves) if (move.sendNano > 0n) await queueSweep(tx, move, treasuryAddress);

  const settled = sql.array(
    planned.filter(({ plan }) => plan.settled).map(({ facts }) => facts.address),
    "text",
  );
  await tx.query(sql.unsafe`
    WITH jettons AS (UPDATE jetton_wallets SET swept_lt = last_lt WHERE owner_address = ANY(${settled}))
    UPDATE ton_wallets SET swept_lt = last_lt WHERE address = ANY(${settled})`);
  await postForService(tx, moves.filter(({ commissionNano }) => commissionNano > 0n).map(commissionSweep));
  return { last: addresses.at(-1), moves };
}

/**
 * Moves commissions in the ledger and queues the transfers on the chain. It visits only wallets that have changed
 * since a sweep last finished with them, and is safe to repeat and to run twice at once.
 */
export async function sweep(db: Database, signal: AbortSignal): Promise<SweepTotals> {
  const treasuryAddress = await db.oneFirst(sql.type(addressRow)`
    SELECT address FROM ton_wallets WHERE label = ${TREASURY_LABEL}`);
  await db.transaction(wakeFormerTreasuries);
  const nothing = () => ({ commissionNano: 0n, sendNano: 0n });
  const totals = { commissions: 0, transfers: 0, TON: nothing(), USDT: nothing() };
  for (let after: string | undefined = ""; after !== undefined; signal.throwIfAborted()) {
    const from: string = after;
    const { last, moves } = await db.transaction((tx) => sweepBatch(tx, from, treasuryAddress));
    for (const { asset, commissionNano, sendNano } of moves) {
      totals.commissions += Number(commissionNano > 0n);
      totals.transfers += Number(sendNano > 0n);
      totals[asset].commissionNano += commissionNano;
      totals[asset].sendNano += sendNano;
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
