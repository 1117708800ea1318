import { type FragmentSqlToken, sql } from "slonik";

/** SQL for the ledger balance of one of a deal's accounts. */
export function dealBalance(
  accountOf: (dealId: string) => string,
  dealId: FragmentSqlToken,
  asset: FragmentSqlToken,
): FragmentSqlToken {
  return sql.fragment`coalesce((
    SELECT balance_nano FROM account_balances
    WHERE account_id = (${accountOf("")} || ${dealId}::text) COLLATE "C" AND account_balances.asset = ${asset}), 0)`;
}

/**
 * SQL for the USDT that has left the sending jetton wallet for a row of `ton_transfers`, called `transfer`, and has not
 * come back. The ledger books it only once the payee's jetton wallet shows it.
 */
export const usdtDebited = sql.fragment`(
  SELECT coalesce(sum(CASE kind WHEN 'sent' THEN amount_nano ELSE -amount_nano END), 0) FROM jetton_transactions
  WHERE wallet_address = transfer.wallet_address AND kind IN ('sent', 'bounced')
    AND query_id IN (SELECT query_id FROM ton_attempts WHERE transfer_id = transfer.id))`;

/** SQL for the part of a wallet's customers' USDT that is on its way to them. The wallet is called `wallet`. */
export const usdtLeavingForCustomers = sql.fragment`(
  SELECT coalesce(sum(${usdtDebited}), 0) FROM ton_transfers transfer
  WHERE wallet_address = wallet.address AND status <> 'confirmed' AND asset = 'USDT' AND account_id IS NOT NULL)`;

/** SQL for the first `limit` deals' wallets after an address that have changed since a sweep finished with them. */
export function unsweptWallets(after = "", limit: number | null = null): FragmentSqlToken {
  return sql.fragment`
    (SELECT address FROM ton_wallets
     WHERE deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt AND address > ${after}
     ORDER BY address LIMIT ${limit}::integer)
    UNION (
      SELECT owner_address FROM jetton_wallets jettons JOIN ton_wallets owner ON owner.address = owner_address
      WHERE jettons.swept_lt <> jettons.last_lt AND deal_id IS NOT NULL AND owner_address > ${after}
      ORDER BY owner_address LIMIT ${limit}::integer)
    ORDER BY address LIMIT ${limit}::integer`;
}
