import { sql } from "slonik";
import type { Database } from "../../db/pool.ts";
import { wakeForWork } from "../../runtime/wakeups/wakeups.ts";
import { paymentRecord } from "../rules/model.ts";
import { hasReference } from "../store/numbers.ts";
import { followerOf } from "../store/payments.ts";

/** A provider sends one. After this many, a payment heeds one callback in each interval. */
const FREE_CALLBACKS = 5;
const CALLBACK_INTERVAL_SECONDS = 300;

/** Has the payment's workflow ask the provider now. Anyone can call this, so it proves nothing and is rationed. */
export async function promptStatusCheck(db: Database, reference: string): Promise<void> {
  const isHeeded = sql.fragment`${hasReference(reference)} AND answer IS NULL AND (shown OR requests > refusals) AND NOT prompted AND (
    callbacks < ${FREE_CALLBACKS} OR last_callback_at < now() - make_interval(secs => ${CALLBACK_INTERVAL_SECONDS}))`;
  if (!(await db.exists(sql.unsafe`SELECT 1 FROM momo_payments WHERE ${isHeeded}`))) return;
  await db.transaction(async (tx) => {
    const payment = await tx.maybeOne(sql.type(paymentRecord.pick({ kind: true, subjectId: true }))`
      UPDATE momo_payments SET prompted = true, callbacks = callbacks + 1, last_callback_at = now()
      WHERE ${isHeeded} RETURNING kind, subject_id`);
    if (payment) await wakeForWork(tx, followerOf(payment).workflowId, "providerCalledBack");
  });
}
