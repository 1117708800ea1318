import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { isUnexplained } from "../../rails/ton/index.ts";
import { gasReserve } from "../../rails/ton/rules/index.ts";
import { customersCoins } from "../../treasury/wallet-shares.ts";
import type { DealStory } from "./views.ts";

const MAX_MESSAGES_LISTED = 20;

/**
 * SQL for the deals' wallets that hold less than their customers' money, with `short_nano`. As in reconciliation, a
 * wallet may lack what its own gas took, up to one reserve. A top-up counts only once it has arrived.
 */
function shortWalletsAmong(condition: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`
    SELECT * FROM (
      SELECT address, deal_id, flat_fee_nano, ${customersCoins} - balance_nano AS short_nano
      FROM ton_wallets wallet WHERE ${condition} OFFSET 0
    ) wallet
    WHERE CASE WHEN short_nano > 0 THEN short_nano > least(
      greatest(flat_fee_nano, ${gasReserve(0n)}::bigint),
      (SELECT coalesce(sum(fees_nano), 0) FROM ton_transactions WHERE wallet_address = wallet.address)) END`;
}

/** The sweep is not done with a wallet while any of it is a customer's, so these are all that can be short. */
export const shortWallets = shortWalletsAmong(sql.fragment`deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt`);

const messageRow = z.object({ txHash: z.string(), amountNano: z.string(), isWrittenOff: z.boolean() });

export async function readWalletTrouble(db: Queryable, address: string): Promise<DealStory["wallet"]> {
  const shortNano = await db.maybeOneFirst(sql.type(z.object({ shortNano: z.string() }))`
    SELECT short_nano::text FROM (${shortWalletsAmong(sql.fragment`address = ${address}`)}) short`);
  const unknownMessages = await db.any(sql.type(messageRow)`
    SELECT tx_hash, amount_nano::text, kind = 'writtenOff' AS is_written_off FROM ton_transactions
    WHERE wallet_address = ${address} AND (kind = 'writtenOff' OR ${isUnexplained})
    ORDER BY lt DESC LIMIT ${MAX_MESSAGES_LISTED}`);
  return { shortNano: shortNano ?? "0", unknownMessages: [...unknownMessages] };
}
