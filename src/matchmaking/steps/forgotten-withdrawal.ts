import type { Client } from "@temporalio/client";
import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";
import { recallView } from "../../runtime/restore/recall.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { withdrawalView } from "../messages.ts";

/** A release that did not number withdrawals has neither the number nor the provider in its histories. */
const remembered = withdrawalView
  .pick({ status: true, playerId: true, amount: true })
  .extend({ number: z.int().nullable().default(null), provider: z.string().default("mtn") });
export type Remembered = z.output<typeof remembered>;

/** What Temporal remembers of a withdrawal that a restored database lacks. Any other database asks nothing. */
export async function recallWithdrawal(
  { db, temporal }: { db: Queryable; temporal: Client },
  id: string,
): Promise<Remembered | null> {
  const mayBeForgotten = await db.exists(sql.unsafe`
    SELECT 1 FROM restore_mark WHERE restored_to IS NOT NULL
      AND NOT EXISTS (SELECT FROM momo_payments WHERE subject_id = ${id} AND kind = 'disbursement')`);
  if (!mayBeForgotten) return null;
  return recallView(temporal, workflowIdOf("withdrawal", id), remembered);
}
