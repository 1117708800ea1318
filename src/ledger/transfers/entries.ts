import { type FragmentSqlToken, sql } from "slonik";
import type { z } from "zod";
import { type Page, toPage } from "../../common/paging.ts";
import { readAccount } from "../accounts/reads.ts";
import { orders, positionOf } from "../api/cursors.ts";
import type { accountTransactionFilter, entryFilter } from "../api/inputs.ts";
import { accountTransactionView, type EntryView, entryView } from "../api/views.ts";
import { MAX_ENTRIES, storedAmount, storedTime } from "../rules/schemas.ts";
import { given, type Session, selectRows } from "../write/session.ts";
import { entryObject, entryRow, referenceColumn } from "./reads.ts";

/** Undoes `ledger_entry_id`. The time is what lets the index of an account's entries start at the cursor. */
export function placeOf(entryId: bigint) {
  const transferId = entryId / BigInt(MAX_ENTRIES);
  const createdAt = sql.fragment`(SELECT created_at FROM ledger_transfers WHERE id = ${transferId})`;
  return { transferId, createdAt, position: entryId % BigInt(MAX_ENTRIES) };
}

const accountEntryRow = entryView
  .omit({ account: true, asset: true })
  .extend({ entry: entryRow, balanceAfter: storedAmount, createdAt: storedTime })
  .transform(({ entry, ...rest }) => ({ ...entry, ...rest }));

/** Takes a page from the index for each of the account's assets and merges them, so a deep page costs what the first does. */
export async function listEntries(
  db: Session,
  account: string,
  filter: z.output<typeof entryFilter>,
  /** A further condition on each entry `p`. */
  isWanted: FragmentSqlToken = sql.fragment`true`,
): Promise<Page<EntryView>> {
  const { direction, beyond } = orders[filter.order];
  const page = sql.fragment`
    ORDER BY p.created_at ${direction}, p.transfer_id ${direction}, p.position ${direction} LIMIT ${filter.limit + 1}`;
  const isBeyondCursor = given(positionOf(filter.cursor), (entryId) => {
    const { createdAt, transferId, position } = placeOf(entryId);
    return sql.fragment`(p.created_at, p.transfer_id, p.position) ${beyond} (${createdAt}, ${transferId}, ${position})`;
  });
  const rows = await selectRows(
    db,
    accountEntryRow,
    sql.fragment`
    SELECT ledger_entry_id(p.transfer_id, p.position)::text AS id, t.tx_ref AS "txRef", ${entryObject} AS entry,
      coalesce(p.type, t.type) AS type, t.description, ${referenceColumn}, p.balance_after_nano::text AS "balanceAfter",
      p.account_version AS "accountVersion", p.created_at AS "createdAt"
    FROM (
      SELECT p.* FROM account_balances b, LATERAL (
        SELECT * FROM ledger_postings p
        WHERE p.account_id = b.account_id AND p.asset = b.asset AND ${isBeyondCursor} AND ${isWanted} ${page}) AS p
      WHERE b.account_id = ${account} AND ${given(filter.asset, (asset) => sql.fragment`b.asset = ${asset}`)} ${page}) AS p
    JOIN ledger_transfers t ON t.id = p.transfer_id ${page}`,
  );
  if (rows.length === 0) await readAccount(db, account);
  return toPage(rows, filter.limit, (entry) => entry.id);
}

const accountTransactionRow = accountTransactionView.extend({ amount: storedAmount, createdAt: storedTime });

/** Newest first. The view is costly, so it is asked only for the transfers that can be on the page. */
export async function listAccountTransactions(db: Session, filter: z.output<typeof accountTransactionFilter>) {
  const { account, reference, limit } = filter;
  const cursor = positionOf(filter.cursor);
  const from = cursor === undefined ? undefined : placeOf(cursor);
  // Each gives at least one row, except the one that the last page ended in.
  const transfersNeeded = limit + 2;
  const ofAccount = (id: string) => sql.fragment`
    t.id = ANY (ARRAY(
      SELECT p.transfer_id FROM account_balances b, LATERAL (
        SELECT DISTINCT created_at, transfer_id FROM ledger_postings WHERE account_id = b.account_id AND asset = b.asset
          AND ${given(from, (place) => sql.fragment`(created_at, transfer_id) <= (${place.createdAt}, ${place.transferId})`)}
        ORDER BY created_at DESC, transfer_id DESC LIMIT ${transfersNeeded}) AS p
      WHERE b.account_id = ${id}))`;
  const touches = (id: string) => sql.fragment`
    EXISTS (SELECT FROM ledger_postings WHERE transfer_id = t.id AND created_at = t.created_at AND account_id = ${id})`;
  const rows = await selectRows(
    db,
    accountTransactionRow,
    sql.fragment`
    SELECT x.id::text, x.tx_ref AS "txRef", debit_account_id AS "debitAccountId", credit_account_id AS "creditAccountId",
      asset, amount::text, reference_type AS "referenceType", reference_id AS "referenceId", description,
      created_at AS "createdAt"
    FROM (
      SELECT tx_ref FROM ledger_transfers t
      WHERE ${given(from, (place) => sql.fragment`t.id <= ${place.transferId}`)}
        AND ${given(reference, (id) => sql.fragment`t.reference_id IN (${id}, ${id.toLowerCase()})`)}
        AND ${given(account, reference === undefined ? ofAccount : touches)}
      ORDER BY t.id DESC LIMIT ${transfersNeeded}) AS wanted,
      LATERAL (SELECT * FROM account_transactions WHERE tx_ref = wanted.tx_ref OFFSET 0) AS x
    WHERE ${given(cursor, (id) => sql.fragment`x.id < ${id}`)}
      AND ${given(account, (id) => sql.fragment`${id} IN (debit_account_id, credit_account_id)`)}
    ORDER BY x.id DESC LIMIT ${limit + 1}`,
  );
  return toPage(rows, limit, (row) => row.id);
}
