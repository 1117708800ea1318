import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { isUnexplained, TREASURY_LABEL } from "../../rails/ton/index.ts";
import { isAwaitingApproval } from "../../runtime/approvals/holds.ts";
import { tonWaits } from "../reconciliation/checks/stale.ts";
import { lockedWallets, shortWallets, transactionsInBothAssets } from "./shortfalls.ts";
import { type Matters, type Overview, place } from "./views.ts";

const MAX_COUNTED = 1000;
const MAX_LISTED = 5;

const matterRow = place.extend({
  amount: z.string(),
  asset: z.string(),
  since: z.date().transform((date) => date.toISOString()),
  about: z.string().nullable(),
  total: z.int(),
});

/** `waiting` selects kind, id, amount, asset, since and about, in that order. */
async function matters(db: Queryable, waiting: FragmentSqlToken): Promise<Matters> {
  const rows = await db.any(sql.type(matterRow)`
    SELECT kind, id::text, amount::text, asset, since, about, (count(*) OVER ())::int AS total
    FROM (${waiting} LIMIT ${MAX_COUNTED}) AS waiting (kind, id, amount, asset, since, about)
    ORDER BY since LIMIT ${MAX_LISTED}`);
  const count = rows[0]?.total ?? 0;
  return { count, isCapped: count === MAX_COUNTED, oldest: rows.map(({ total: _, ...matter }) => matter) };
}

function dealsWaitingFor(wait: string, events: string[]): FragmentSqlToken {
  return sql.fragment`
    SELECT 'deal', id, amount_nano, asset, coalesce(event.occurred_at, updated_at), coalesce(event.reason, description)
    FROM deals LEFT JOIN LATERAL (
      SELECT occurred_at, reason FROM deal_events WHERE deal_id = deals.id AND type = ANY(${sql.array(events, "text")})
      ORDER BY version DESC LIMIT 1) event ON true
    WHERE waiting_for = ${wait} ORDER BY position`;
}

const unknownMessages = sql.fragment`
  SELECT 'treasury', '', amount_nano, asset, chain_time, concat('Transaction ', tx_hash)
  FROM ${transactionsInBothAssets} WHERE ${isUnexplained}`;

const shortOfCustomers = sql.fragment`
  SELECT 'deal', deal_id, short_nano, asset,
    coalesce((SELECT max(chain_time) FROM ${transactionsInBothAssets} WHERE wallet_address = short.address), now()),
    'Its wallet holds less than its customers'' money'
  FROM (${shortWallets}) short`;

const heldPayments = sql.fragment`
  SELECT CASE subject_type WHEN 'withdrawal' THEN 'payment' ELSE subject_type END,
    CASE subject_type WHEN 'deal' THEN subject_id WHEN 'withdrawal' THEN payment_id ELSE '' END,
    amount, CASE WHEN asset LIKE '%:%' THEN 'JETTON' ELSE asset END, created_at, concat('The ', purpose, ' to ', destination)
  FROM approvals WHERE ${isAwaitingApproval} ORDER BY position`;

const transferColumns = sql.fragment`
  CASE WHEN deal_id IS NULL THEN 'treasury' ELSE 'deal' END, coalesce(deal_id::text, ''), amount_nano, asset`;

const failedTransfers = sql.fragment`
  SELECT ${transferColumns}, status_changed_at, concat('The ', purpose, ' failed: ', failure)
  FROM ton_transfers WHERE status = 'failed' AND purpose IN ('payout', 'refund', 'return') AND account_id IS NOT NULL`;

const withoutAddress = sql.fragment`
  SELECT 'deal', deal_id, sum(amount_nano), asset, min(created_at),
    concat('No address for the ', string_agg(DISTINCT purpose, ' and the '))
  FROM ton_transfers WHERE status <> 'confirmed' AND destination IS NULL GROUP BY deal_id, asset`;

const withoutGas = sql.fragment`
  SELECT ${transferColumns}, created_at, concat('The ', CASE WHEN is_gas AND deal_id IS NOT NULL THEN 'deal' ELSE purpose END, ' waits for gas',
    ': ' || failure)
  FROM ton_transfers WHERE status = 'pending' AND lacks_gas
    AND wallet_address IN (SELECT address FROM ton_wallets WHERE label = ${TREASURY_LABEL})`;

const lockedByIssuer = sql.fragment`
  SELECT CASE WHEN deal_id IS NULL THEN 'treasury' ELSE 'deal' END, coalesce(deal_id::text, ''), jettons.balance_nano,
    'USDT', coalesce((
      SELECT chain_time FROM jetton_transactions WHERE wallet_address = wallet.address ORDER BY lt DESC LIMIT 1), now()),
    CASE WHEN may_send THEN 'It cannot receive USDT' ELSE 'It cannot send USDT' END
  FROM ${lockedWallets}`;

/** Those that the next reconciliation would call stale. */
const staleTransfers = tonWaits
  .filter(({ subjectType }) => subjectType === "transfer")
  .map(
    ({ waiting, limitSeconds }) =>
      sql.fragment`SELECT id, since, what FROM (${waiting}) waiting WHERE since < now() - make_interval(secs => ${limitSeconds})`,
  );

const stuckTransfers = sql.fragment`
  SELECT ${transferColumns}, since, concat('The ', purpose, ' ', what)
  FROM (${sql.join(staleTransfers, sql.fragment` UNION ALL `)}) stale JOIN ton_transfers USING (id)
  WHERE status <> 'failed'`;

const overduePayments = sql.fragment`
  SELECT 'payment', id, amount, 'UGX', created_at, concat('The ', kind, ' has no final answer from the provider')
  FROM momo_payments WHERE status = 'pending' AND overdue ORDER BY position`;

const lowFloats = sql.fragment`
  SELECT 'treasury', '', balance, 'UGX', low_since, concat('The float at ', provider, ' is low')
  FROM momo_floats WHERE low_since IS NOT NULL`;

const frozenAccounts = sql.fragment`
  SELECT 'account', id, coalesce(balance_nano, 0),
    coalesce(asset, CASE book_id WHEN 'deals' THEN 'TON' ELSE 'UGX' END),
    account.updated_at, (SELECT reason FROM audit_log WHERE subject_id = account.id COLLATE "default" ORDER BY audit_log.id DESC LIMIT 1)
  FROM ledger_accounts account LEFT JOIN LATERAL (
    SELECT asset, balance_nano FROM account_balances WHERE account_id = account.id
    ORDER BY balance_nano = 0, asset LIMIT 1) balance ON true
  WHERE frozen AND book_id IN ('deals', 'matchmaking')`;

/** All that waits for an operator. Each query reads only what is still open. */
export async function readAttention(db: Queryable): Promise<Overview["attention"]> {
  return {
    unknownMessages: await matters(db, unknownMessages),
    shortWallets: await matters(db, shortOfCustomers),
    approvals: await matters(db, heldPayments),
    lockedWallets: await matters(db, lockedByIssuer),
    gas: await matters(db, withoutGas),
    failedTransfers: await matters(db, failedTransfers),
    stuckTransfers: await matters(db, stuckTransfers),
    addresses: await matters(db, withoutAddress),
    reviews: await matters(db, dealsWaitingFor("depositReview", ["reviewRequested"])),
    disputes: await matters(db, dealsWaitingFor("disputeResolution", ["disputeOpened", "verificationTimedOut"])),
    payments: await matters(db, overduePayments),
    lowFloats: await matters(db, lowFloats),
    frozen: await matters(db, frozenAccounts),
  };
}
