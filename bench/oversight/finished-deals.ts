import { hash, randomUUID } from "node:crypto";
import { sql } from "slonik";
import { jsonb } from "../../src/db/json.ts";
import type { Database, Transaction } from "../../src/db/pool.ts";
import { entriesIn } from "../../src/ledger/operations.ts";
import { openServiceAccounts, postForService } from "../../src/ledger/service.ts";
import { tonAccounts } from "../../src/ledger/service-accounts.ts";

/** Stores what released and swept deals leave behind, without running them. Gas is left out. */

const DEALS_PER_BATCH = 100;
const [PRICE, PAYOUT] = [10_000_000_000n, 9_000_000_000n];
export const COMMISSION = PRICE - PAYOUT;
export const TREASURY = `0:${"8".repeat(64)}`;
/** A deal's wallet has a deposit, a payout and a sweep. The treasury has one transaction for each deal. */
export const LAST_LT = 3n;

const terms = {
  network: "testnet",
  commissionBps: 1000,
  flatFeeNano: 0n,
  onVerificationTimeout: "release",
  tiers: {
    smallUpToNano: 0n,
    mediumUpToNano: 0n,
    smallConfirmations: 1,
    mediumConfirmations: 1,
    largeConfirmations: 1,
  },
  deadlines: { paymentSeconds: 60, deliverySeconds: 60, verificationSeconds: 60, disputeSeconds: 60 },
  reviewReminderSeconds: 60,
  addressReminderDays: [],
};
const progress = {
  ...{ payments: [], dustNano: 0n, review: null, escrowSender: null, owedBack: [], owedDustNano: 0n },
  ...{ settlement: { ownerShareBps: 10_000, posted: true }, reminders: null, returnsUnderWay: [] },
};

const { debit, credit } = entriesIn("TON");
const { external, treasury, escrow, commission } = tonAccounts;
const owner = tonAccounts.ownerPending("owner");

function transfersOf(id: string) {
  const earned = credit(commission(id), COMMISSION).map((entry) => ({ ...entry, type: "PLATFORM_COMMISSION" }));
  return Object.entries({
    ESCROW_DEPOSIT: [...debit(external, PRICE), ...credit(escrow(id), PRICE)],
    ESCROW_RELEASE: [...debit(escrow(id), PRICE), ...credit(owner, PAYOUT), ...earned],
    OWNER_WITHDRAWAL: [...debit(owner, PAYOUT), ...credit(external, PAYOUT)],
    COMMISSION_SWEEP: [...debit(commission(id), COMMISSION), ...credit(treasury, COMMISSION)],
  }).map(([type, entries]) => ({
    kind: "transfer" as const,
    key: `${id}:${type}`,
    type,
    entries,
    reference: { type: "deal", id },
  }));
}

async function storeBatch(tx: Transaction, first: number, length: number): Promise<void> {
  const deals = Array.from({ length }, (_, index) => {
    const id = randomUUID();
    return { id, address: `0:${hash("sha256", id)}`, n: first + index };
  });
  const given = sql.fragment`jsonb_to_recordset(${jsonb(deals)}) AS given (id uuid, address text, n bigint)`;
  await tx.query(sql.unsafe`
    WITH wallets AS (
      INSERT INTO ton_wallets (address, label, key_id, deal_id, flat_fee_nano, last_lt, swept_lt)
      SELECT address, 'deal:' || id, 'bench', id, 0, ${LAST_LT}, ${LAST_LT} FROM ${given}
    ), stored AS (
      INSERT INTO deals (id, version, status, advertiser_id, owner_id, amount_nano, received_nano, terms,
        input_fingerprint, wallet_address, deposit_address, progress, created_at, updated_at)
      SELECT id, 1, 'COMPLETED_RELEASED', 'advertiser', 'owner', ${PRICE}, ${PRICE}, ${jsonb(terms)}, '', address, address,
        ${jsonb(progress)}, now(), now() FROM ${given}
    ), settlements AS (
      INSERT INTO deal_settlements (deal_id, owner_share_bps, price_nano, payout_nano, commission_nano, refund_nano,
        withheld_nano, dust_nano, settled_at)
      SELECT id, 10000, ${PRICE}, ${PAYOUT}, ${COMMISSION}, 0, 0, 0, now() FROM ${given}
    ), payouts AS (
      INSERT INTO ton_transfers (id, wallet_address, deal_id, workflow_id, purpose, destination, amount_nano,
        withheld_nano, account_id, status, tx_hash)
      SELECT 'deal:' || id || ':payout', address, id, 'deal:' || id, 'payout', 'payee', ${PAYOUT}, 0, ${owner},
        'confirmed', id::text FROM ${given}
    )
    INSERT INTO ton_transactions (tx_hash, wallet_address, deal_id, lt, masterchain_seqno, chain_time, direction, kind,
      amount_nano, fees_nano, balance_change_nano, booked)
    SELECT wallet || lt, wallet, deal, lt, 1, now(), CASE WHEN change > 0 THEN 'IN' ELSE 'OUT' END, kind, abs(change), 0,
      change, true
    FROM ${given}, LATERAL (VALUES
      (address, id, 1, 'deposit', ${PRICE}::bigint), (address, id, 2, 'sent', ${-PAYOUT}),
      (address, id, 3, 'sent', ${-COMMISSION}), (${TREASURY}, NULL, n, 'internal', ${COMMISSION})
    ) AS each (wallet, deal, lt, kind, change)`);
  // As an update, which is how a deal's end is noticed.
  await tx.query(sql.unsafe`
    UPDATE ton_wallets SET active = false WHERE address = ANY(${sql.array(
      deals.map(({ address }) => address),
      "text",
    )})`);
  await tx.query(sql.unsafe`
    UPDATE ton_wallets SET last_lt = last_lt + ${length}, balance_nano = balance_nano + ${BigInt(length) * COMMISSION}
    WHERE address = ${TREASURY}`);
  await openServiceAccounts(tx, [owner, ...deals.flatMap(({ id }) => [escrow(id), commission(id)])]);
  await postForService(
    tx,
    deals.flatMap(({ id }) => transfersOf(id)),
  );
}

/** Adds deals to the `stored` that there are, until there are `total`. */
export async function storeFinishedDeals(db: Database, stored: number, total: number): Promise<void> {
  await db.query(sql.unsafe`
    INSERT INTO ton_wallets (address, label, key_id, flat_fee_nano) VALUES (${TREASURY}, 'treasury', 'bench', 0)
    ON CONFLICT DO NOTHING`);
  for (let done = stored; done < total; done += DEALS_PER_BATCH) {
    await db.transaction((tx) => storeBatch(tx, done + 1, Math.min(DEALS_PER_BATCH, total - done)));
  }
}
