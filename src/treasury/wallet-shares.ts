import { type FragmentSqlToken, sql } from "slonik";
import { tonAccounts } from "../ledger/service-accounts.ts";

/** SQL for the ledger balance of one of a deal's accounts. */
export function dealBalance(accountOf: (dealId: string) => string, dealId: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`coalesce((
    SELECT balance_nano FROM account_balances
    WHERE account_id = (${accountOf("")} || ${dealId}::text) COLLATE "C" AND asset = 'TON'), 0)`;
}

const dealId = sql.fragment`wallet.deal_id`;

/**
 * SQL for the coins in a row of `ton_wallets`, called `wallet`, that are not the platform's: the escrow, unapplied
 * coins, the owner's share until it has left, and deposits that await confirmations. A refund or return that has not
 * left, a failed one too, is still in the first two.
 */
export const customersCoins = sql.fragment`(
  ${dealBalance(tonAccounts.escrow, dealId)}::numeric + ${dealBalance(tonAccounts.unapplied, dealId)}
  + (SELECT coalesce(sum(amount_nano + withheld_nano), 0) FROM ton_transfers
     WHERE deal_id = wallet.deal_id AND purpose = 'payout' AND status <> 'confirmed')
  + (SELECT coalesce(sum(amount_nano), 0) FROM ton_transactions WHERE wallet_address = wallet.address AND NOT booked))`;
