import { sql } from "slonik";
import { z } from "zod";
import type { Transaction } from "../../db/pool.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { maskPhone } from "../../rails/mobile-money/phone.ts";
import { clearPayment } from "../../runtime/approvals/clearance.ts";
import type { Limits } from "../../settings/limits.ts";
import { type Payment, UGX } from "../rules/model.ts";
import { followerOf } from "../store/payments.ts";

const RULINGS_COUNT_DAYS = 30;

/** Winnings can be made by an operator: by naming the winner, by an adjustment, or by resolving the player's payment. */
function readRecentRulings(tx: Transaction, playerId: string): Promise<readonly string[]> {
  const since = sql.fragment`now() - make_interval(days => ${RULINGS_COUNT_DAYS})`;
  return tx.anyFirst(sql.type(z.object({ subjectId: z.string() }))`
    SELECT DISTINCT subject_id FROM audit_log WHERE actor_proven AND subject_id IN (
      SELECT unnest(ARRAY[tx_ref::text, reference_id::text COLLATE "default"]) FROM ledger_entries
      WHERE account_id = ${matchAccounts.winnings(playerId)} AND asset = ${UGX} AND credit_nano > 0 AND created_at > ${since}
      UNION ALL
      SELECT id::text FROM momo_payments WHERE player_id = ${playerId} AND resolution IS NOT NULL AND ended_at > ${since})`);
}

/** Says whether a withdrawal may be requested from its provider, and otherwise holds it for an approval. */
export function clearDisbursement(tx: Transaction, limits: Limits, payment: Payment, msisdn: string): Promise<boolean> {
  return clearPayment(tx, limits, {
    id: payment.id,
    workflowId: followerOf(payment).workflowId,
    subject: { type: "withdrawal", id: payment.subjectId },
    purpose: "withdrawal",
    asset: UGX,
    amount: payment.amount,
    // A player's number never changes, and this text goes into alerts.
    destination: maskPhone(msisdn),
    memo: null,
    readRelatedIds: () => readRecentRulings(tx, payment.playerId),
  });
}
