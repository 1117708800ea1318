import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { DealAsset } from "../common/money/assets.ts";
import type { Transaction } from "../db/pool.ts";
import { dealStatus } from "../deals/messages.ts";
import { tonAccounts } from "../ledger/service-accounts.ts";
import { sharesOfCustomers, TREASURY_LABEL } from "../rails/ton/index.ts";

const figure = z.string().transform(BigInt);

const holding = z.object({
  flatFeeNano: figure,
  balanceNano: figure,
  customersNano: figure,
  commissionNano: figure,
  commissionEntryId: z.string().nullable(),
});

const factsRow = z
  .object({
    address: z.string(),
    dealId: z.string(),
    status: dealStatus,
    ton: holding,
    usdt: holding,
    commissionFrozen: z.boolean(),
    customerMatters: z.int(),
    sweepPending: z.boolean(),
    jettonsPending: z.boolean(),
    usdtLocked: z.boolean(),
    earlierSweeps: z.int(),
  })
  .transform(({ ton, usdt, ...facts }) => ({ ...facts, TON: ton, USDT: usdt }));
export type WalletFacts = z.output<typeof factsRow>;

function holdingIn(asset: DealAsset, holder: FragmentSqlToken): FragmentSqlToken {
  const commission = (column: FragmentSqlToken) =>
    sql.fragment`(SELECT ${column} FROM account_balances WHERE account_id = account.id AND asset = ${asset})`;
  return sql.fragment`jsonb_build_object(
    'flatFeeNano', coalesce(${holder}.flat_fee_nano, 0)::text, 'balanceNano', coalesce(${holder}.balance_nano, 0)::text,
    'customersNano', ${sharesOfCustomers(asset)}::text,
    'commissionNano', coalesce(${commission(sql.fragment`balance_nano`)}, 0)::text,
    'commissionEntryId', ${commission(sql.fragment`last_entry_id`)}::text)`;
}

/** A statement of its own, so that it sees all that was committed before the wallets' locks were granted. */
export function readSweepFacts(tx: Transaction, addresses: readonly string[]): Promise<readonly WalletFacts[]> {
  return tx.any(sql.type(factsRow)`
    SELECT wallet.address, wallet.deal_id, deals.status, coalesce(account.frozen, false) AS commission_frozen,
      ${holdingIn("TON", sql.fragment`wallet`)} AS ton, ${holdingIn("USDT", sql.fragment`jettons`)} AS usdt,
      sweep_pending, jettons_pending, earlier_sweeps,
      (unsent + (SELECT count(*) FROM ton_transactions WHERE wallet_address = wallet.address AND NOT booked))::int
        AS customer_matters,
      jettons.may_send IS FALSE OR EXISTS (
        SELECT FROM ton_wallets treasury JOIN jetton_wallets ON owner_address = treasury.address
        WHERE treasury.label = ${TREASURY_LABEL} AND NOT may_receive) AS usdt_locked
    FROM ton_wallets wallet
    JOIN deals ON deals.id = wallet.deal_id
    LEFT JOIN jetton_wallets jettons ON jettons.owner_address = wallet.address
    LEFT JOIN ledger_accounts account ON account.id = (${tonAccounts.commission("")} || deals.id::text) COLLATE "C"
    CROSS JOIN LATERAL (
      SELECT count(*) FILTER (WHERE purpose = 'sweep')::int AS earlier_sweeps,
        count(*) FILTER (WHERE purpose = 'sweep' AND status = 'pending') > 0 AS sweep_pending,
        count(*) FILTER (WHERE asset <> 'TON' AND status = 'pending') > 0 AS jettons_pending,
        count(*) FILTER (WHERE account_id IS NOT NULL AND status <> 'confirmed') AS unsent
      FROM ton_transfers WHERE deal_id = wallet.deal_id
    ) transfers
    WHERE wallet.address = ANY(${sql.array(addresses, "text")}) ORDER BY wallet.address`);
}
