import { sql } from "slonik";
import { z } from "zod";
import type { Balance } from "../rules/model.ts";
import { storedAmount } from "../rules/schemas.ts";
import { type Session, selectRows, timestamp } from "../write/session.ts";

const balanceRow = z.object({ ledger: storedAmount, available: storedAmount });

/** Of a row `b` of `account_balances`. A hold past its expiry reserves nothing. */
export const availableNow = sql.fragment`
  b.balance_nano - b.held_nano + (
    SELECT coalesce(sum(h.amount_nano), 0) FROM ledger_holds h
    WHERE h.account_id = b.account_id AND h.asset = b.asset AND h.status = 'open' AND h.expires_at <= statement_timestamp())`;

/** Zeros for an account or asset that has not been used. */
export async function readBalance(db: Session, account: string, asset: string): Promise<Balance> {
  const [row] = await selectRows(
    db,
    balanceRow,
    sql.fragment`
    SELECT balance_nano::text AS ledger, (${availableNow})::text AS available
    FROM account_balances b WHERE account_id = ${account} AND asset = ${asset}`,
  );
  return row ?? { ledger: 0n, available: 0n };
}

/** With everything up to and including that millisecond. */
export async function readBalanceAt(db: Session, account: string, asset: string, time: Date): Promise<Balance> {
  const at = timestamp(time);
  const [row] = await selectRows(
    db,
    balanceRow,
    sql.fragment`
    SELECT ledger::text, (ledger - held)::text AS available
    FROM coalesce((
      SELECT balance_after_nano FROM ledger_postings WHERE account_id = ${account} AND asset = ${asset} AND created_at <= ${at}
      ORDER BY created_at DESC, transfer_id DESC LIMIT 1), 0) AS ledger, (
      SELECT coalesce(sum(amount_nano), 0) AS held FROM ledger_holds
      WHERE account_id = ${account} AND asset = ${asset} AND created_at <= ${at}
        AND (ended_at IS NULL OR ended_at > ${at}) AND (expires_at IS NULL OR expires_at > ${at})) AS holds`,
  );
  return row ?? { ledger: 0n, available: 0n };
}
