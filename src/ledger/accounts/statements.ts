import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { pageOutput } from "../../common/paging.ts";
import { foreignCursor, positionOf } from "../api/cursors.ts";
import { listInput } from "../api/inputs.ts";
import { balanceView, entryView } from "../api/views.ts";
import { assetInput, storedAmount } from "../rules/schemas.ts";
import { listEntries, placeOf } from "../transfers/entries.ts";
import { given, type Session, selectRows } from "../write/session.ts";
import { isInOrder, isInPeriod, periodFields } from "./periods.ts";

export const statementFilter = listInput.extend({ asset: assetInput, ...periodFields }).check(isInOrder);

export const statementView = z.object({
  opening: balanceView.shape.ledger.describe("The ledger balance before the period, the same on every page"),
  closing: balanceView.shape.ledger.describe("The opening balance with the entries of all pages"),
  ...pageOutput(entryView).shape,
});

export type StatementFilter = {
  asset: string;
  from?: Date | string;
  to?: Date | string;
  limit?: number;
  cursor?: string;
};
export type Statement = z.output<typeof statementView>;

const witnessRow = z.object({ id: storedAmount, balance: storedAmount }).nullable();
const endsRow = z.object({ before: witnessRow, last: witnessRow });

/** A cursor has the entry that its page ended with, and the one that the whole statement ends with. */
function readCursor(cursor: string | undefined): { after?: string; lastId?: bigint } {
  if (cursor === undefined) return {};
  const [, after, last] = /^(\d+)-(\d+)$/.exec(cursor) ?? [];
  if (!after) throw foreignCursor();
  return { after, lastId: positionOf(last) };
}

function isUpTo(entryId: bigint): FragmentSqlToken {
  const { createdAt, transferId } = placeOf(entryId);
  return sql.fragment`(p.created_at, p.transfer_id) <= (${createdAt}, ${transferId})`;
}

/**
 * A new entry always sorts after a balance's earlier ones. So once the first page has fixed the last entry, all pages
 * show one state with no transaction between them, whatever is booked meanwhile.
 */
export async function readStatement(
  db: Session,
  account: string,
  { asset, from, to, limit, cursor }: z.output<typeof statementFilter>,
): Promise<Statement> {
  const { after, lastId } = readCursor(cursor);
  const time = sql.fragment`p.created_at`;
  const inPeriod = isInPeriod(time, { from, to });
  const newest = (condition: FragmentSqlToken) => sql.fragment`(
    SELECT json_build_object('id', ledger_entry_id(p.transfer_id, p.position)::text, 'balance', p.balance_after_nano::text)
    FROM ledger_postings p WHERE p.account_id = ${account} AND p.asset = ${asset} AND ${condition}
    ORDER BY p.created_at DESC, p.transfer_id DESC, p.position DESC LIMIT 1)`;
  const [ends] = await selectRows(
    db,
    endsRow,
    sql.fragment`
    SELECT ${newest(from ? isInPeriod(time, { to: from }) : sql.fragment`false`)} AS before,
      ${newest(sql.fragment`${inPeriod} AND ${given(lastId, isUpTo)}`)} AS last`,
  );
  const { before, last } = ends ?? {};
  const isListed = last ? sql.fragment`${inPeriod} AND ${isUpTo(last.id)}` : sql.fragment`false`;
  const page = await listEntries(db, account, { asset, limit, cursor: after, order: "oldest" }, isListed);
  if (lastId !== undefined && last?.id !== lastId) throw foreignCursor();
  const opening = before?.balance ?? 0n;
  return {
    opening,
    closing: last?.balance ?? opening,
    items: page.items,
    nextCursor: page.nextCursor && `${page.nextCursor}-${last?.id}`,
  };
}
