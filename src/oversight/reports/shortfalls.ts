import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { dealAssets } from "../../common/money/assets.ts";
import type { Queryable } from "../../db/pool.ts";
import { findJettonWallet, isUnexplained, sharesOfCustomers } from "../../rails/ton/index.ts";
import { gasReserve } from "../../rails/ton/rules/index.ts";
import { unsweptWallets, usdtLeavingForCustomers } from "../../treasury/wallet-shares.ts";
import type { DealStory } from "./views.ts";

const MAX_MESSAGES_LISTED = 20;
const MAX_WALLETS_READ = 1000;

/**
 * SQL for the deals' wallets that hold less than their customers' money, with `asset` and `short_nano`. As in
 * reconciliation, a wallet may lack the TON that its own gas took, up to one reserve. A top-up counts once it has arrived.
 */
function shortWalletsAmong(condition: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`
    SELECT address, deal_id, 'TON' AS asset, short_nano FROM (
      SELECT address, deal_id, flat_fee_nano, ${sharesOfCustomers("TON")} - balance_nano AS short_nano
      FROM ton_wallets wallet WHERE ${condition} OFFSET 0
    ) wallet
    WHERE CASE WHEN short_nano > 0 THEN short_nano > least(
      greatest(flat_fee_nano, ${gasReserve(0n)}::bigint),
      (SELECT coalesce(sum(fees_nano), 0) FROM ton_transactions WHERE wallet_address = wallet.address)) END
    UNION ALL SELECT * FROM (
      SELECT wallet.address, deal_id, 'USDT',
        ${sharesOfCustomers("USDT")} - ${usdtLeavingForCustomers} - jettons.balance_nano AS short_nano
      FROM ton_wallets wallet JOIN jetton_wallets jettons ON owner_address = wallet.address
      WHERE ${condition} AND jettons.last_lt > 0 OFFSET 0
    ) wallet WHERE short_nano > 0`;
}

/**
 * The sweep is not done with a wallet while any of it is a customer's, so only the unswept can be short. Where they are
 * many, this takes the first, and each that has lost coins or failed to pay. Reconciliation checks them all.
 */
export const shortWallets = shortWalletsAmong(sql.fragment`wallet.address = ANY (ARRAY(
  (${unsweptWallets("", MAX_WALLETS_READ)})
  UNION SELECT wallet_address FROM ton_transactions WHERE kind = 'foreign' AND deal_id IS NOT NULL
  UNION SELECT wallet_address FROM ton_transactions WHERE kind = 'writtenOff' AND deal_id IS NOT NULL
  UNION SELECT wallet_address FROM jetton_transactions WHERE kind = 'foreign' AND deal_id IS NOT NULL
  UNION SELECT wallet_address FROM jetton_transactions WHERE kind = 'writtenOff' AND deal_id IS NOT NULL
  UNION SELECT wallet_address FROM ton_transfers WHERE status = 'failed' AND deal_id IS NOT NULL))`);

const columns = sql.fragment`tx_hash, wallet_address, deal_id, kind, amount_nano, chain_time, lt`;

/** SQL for the transactions of our wallets and of their jetton wallets, with `asset`. */
export const transactionsInBothAssets = sql.fragment`(
  SELECT ${columns}, 'TON' AS asset FROM ton_transactions
  UNION ALL SELECT ${columns}, 'USDT' FROM jetton_transactions) transactions`;

/** SQL that joins the wallets whose lock matters: those that hold USDT or may yet be sent some. */
export const lockedWallets = sql.fragment`
  jetton_wallets jettons JOIN ton_wallets wallet ON wallet.address = owner_address
  WHERE NOT (may_send AND may_receive) AND (jettons.balance_nano > 0 OR wallet.active)`;

const asset = z.enum(dealAssets);
const messageRow = z.object({ txHash: z.string(), asset, amountNano: z.string(), isWrittenOff: z.boolean() });

export async function readWalletTrouble(db: Queryable, address: string): Promise<DealStory["wallet"]> {
  const short = await db.any(sql.type(z.object({ asset, shortNano: z.string() }))`
    SELECT asset, short_nano::text FROM (${shortWalletsAmong(sql.fragment`wallet.address = ${address}`)}) short`);
  const shortOf = (wanted: string) => short.find((row) => row.asset === wanted)?.shortNano ?? "0";
  const unknownMessages = await db.any(sql.type(messageRow)`
    SELECT tx_hash, asset, amount_nano::text, kind = 'writtenOff' AS is_written_off FROM ${transactionsInBothAssets}
    WHERE wallet_address = ${address} AND (kind = 'writtenOff' OR ${isUnexplained})
    ORDER BY lt DESC LIMIT ${MAX_MESSAGES_LISTED}`);
  const jettons = await findJettonWallet(db, address);
  return {
    shortNano: shortOf("TON"),
    shortUsdt: shortOf("USDT"),
    isLocked: jettons !== null && !(jettons.maySend && jettons.mayReceive),
    unknownMessages: [...unknownMessages],
  };
}
