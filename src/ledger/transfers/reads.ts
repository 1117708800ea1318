import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { type Page, toPage } from "../../common/paging.ts";
import { jsonb } from "../../db/json.ts";
import { positionOf } from "../api/cursors.ts";
import type { transferFilter } from "../api/inputs.ts";
import { type TransferView, transferView } from "../api/views.ts";
import { storedAmount, storedTime } from "../rules/schemas.ts";
import { given, type Session, selectRows } from "../write/session.ts";

/** Of a transfer `t`. */
export const referenceColumn = sql.fragment`
  CASE WHEN t.reference_type IS NOT NULL THEN json_build_object('type', t.reference_type, 'id', t.reference_id) END AS reference`;

/** Of an entry `p`, as a JSON object with no absent field. */
export const entryObject = sql.fragment`
  json_strip_nulls(json_build_object('account', p.account_id, 'asset', p.asset,
    CASE WHEN p.amount_nano < 0 THEN 'debit' ELSE 'credit' END, abs(p.amount_nano)::text, 'type', p.type, 'hold', p.hold_id))`;

export const entryRow = transferView.shape.entries.element.extend({
  debit: storedAmount.optional(),
  credit: storedAmount.optional(),
});

const placedRow = transferView
  .extend({
    position: storedAmount,
    entries: z.array(entryRow),
    guards: z.array(z.object({ account: z.string(), asset: z.string(), balance: storedAmount })),
    createdAt: storedTime,
  })
  .transform(({ position, ...transfer }) => ({ position, transfer }));

/** `source` is all from FROM on, and calls the transfers `t`. `position` is each one's place in the caller's list. */
export function selectTransfers(db: Session, position: FragmentSqlToken, source: FragmentSqlToken) {
  return selectRows(
    db,
    placedRow,
    sql.fragment`
    SELECT ${position}::text AS position, t.tx_ref AS "txRef", t.key, t.type, t.description,
      coalesce(t.metadata, '{}') AS metadata, coalesce(t.conditions -> 'pins', '[]') AS pins,
      coalesce(t.conditions -> 'guards', '[]') AS guards, t.reverses, ${referenceColumn}, t.created_at AS "createdAt",
      ARRAY(SELECT ${entryObject} FROM ledger_postings p
        WHERE p.transfer_id = t.id AND p.created_at = t.created_at ORDER BY p.position) AS entries
    ${source}`,
  );
}

export async function readTransfer(db: Session, txRef: string): Promise<TransferView> {
  const [row] = await selectTransfers(
    db,
    sql.fragment`t.id`,
    sql.fragment`FROM ledger_transfers t WHERE tx_ref = ${txRef}`,
  );
  if (!row) throw new HoldfastError("NOT_FOUND", `Transfer ${txRef} does not exist`);
  return row.transfer;
}

/** Newest first. */
export async function listTransfers(db: Session, filter: z.output<typeof transferFilter>): Promise<Page<TransferView>> {
  const rows = await selectTransfers(
    db,
    sql.fragment`t.id`,
    sql.fragment`
    FROM ledger_transfers t
    WHERE ${given(positionOf(filter.cursor), (id) => sql.fragment`t.id < ${id}`)}
      AND ${given(filter.metadata, (metadata) => sql.fragment`t.metadata @> ${jsonb(metadata)}`)}
      AND ${given(filter.reverses, (txRef) => sql.fragment`t.reverses = ${txRef}`)}
    ORDER BY t.id DESC LIMIT ${filter.limit + 1}`,
  );
  const { items, nextCursor } = toPage(rows, filter.limit, (row) => row.position);
  return { items: items.map((row) => row.transfer), nextCursor };
}
