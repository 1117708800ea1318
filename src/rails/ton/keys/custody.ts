import { sql } from "slonik";
import { z } from "zod";
import { formatAmount } from "../../../common/money/format.ts";
import type { Queryable } from "../../../db/pool.ts";
import { gasReserve } from "../rules/gas.ts";
import { SMALLEST_MOVE_IN_FEES, SMALLEST_USDT_FEE } from "../rules/handover.ts";
import { TREASURY_LABEL } from "./keyring.ts";

const custodyRow = z.object({
  keyId: z.string(),
  status: z.enum(["current", "previous", "retired"]),
  treasuryAddress: z.string().nullable(),
  wallets: z.int(),
  openDeals: z.int(),
  openTransfers: z.int(),
  tonNano: z.bigint(),
  usdtUnits: z.bigint(),
  /** Whether any of that is more than what a sweep leaves behind for gas. */
  isNeeded: z.boolean(),
});
export type Custody = z.infer<typeof custodyRow>;

/** What each of these keys guards, or every key, oldest first. It reads all their wallets. */
export function readCustody(db: Queryable, keyIds?: readonly string[]): Promise<readonly Custody[]> {
  return db.any(sql.type(custodyRow)`
    SELECT key_id, count(wallet.address)::int AS wallets,
      CASE WHEN bool_or(label = ${TREASURY_LABEL}) THEN 'current' WHEN retired_at IS NULL THEN 'previous'
        ELSE 'retired' END AS status,
      min(wallet.address) FILTER (WHERE deal_id IS NULL) AS treasury_address,
      count(*) FILTER (WHERE is_open)::int AS open_deals, coalesce(sum(transfers), 0)::int AS open_transfers,
      coalesce(sum(wallet.balance_nano), 0) AS ton_nano, coalesce(sum(jettons.balance_nano), 0) AS usdt_units,
      coalesce(bool_or(is_open OR transfers > 0 OR attend_at_seqno IS NOT NULL
        OR wallet.balance_nano >= ${SMALLEST_MOVE_IN_FEES} * greatest(wallet.flat_fee_nano, ${gasReserve(0n)})
        OR jettons.balance_nano >= ${SMALLEST_MOVE_IN_FEES} * greatest(jettons.flat_fee_nano, ${SMALLEST_USDT_FEE})
      ), false) AS is_needed
    FROM ton_keys LEFT JOIN ton_wallets wallet USING (key_id)
    LEFT JOIN jetton_wallets jettons ON owner_address = wallet.address
    CROSS JOIN LATERAL (
      SELECT wallet.active AND wallet.deal_id IS NOT NULL AS is_open, count(*) AS transfers FROM ton_transfers
      WHERE wallet_address = wallet.address AND status <> 'confirmed'
        AND (status = 'pending' OR purpose IN ('payout', 'refund', 'return') AND account_id IS NOT NULL)
    ) work
    WHERE ${keyIds ? sql.fragment`key_id = ANY(${sql.array(keyIds, "text")})` : sql.fragment`true`}
    GROUP BY key_id ORDER BY added_at`);
}

export function describeCustody({ openDeals, openTransfers, tonNano, usdtUnits }: Custody): string {
  const count = (number: number, thing: string) => `${number} ${thing}${number === 1 ? "" : "s"}`;
  const work = `${count(openDeals, "open deal")}, ${count(openTransfers, "unfinished transfer")}`;
  return `${work}, ${formatAmount(tonNano, "TON")} and ${formatAmount(usdtUnits, "USDT")}`;
}
