import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { type Page, toPage } from "../../common/paging.ts";
import { positionOf } from "../api/cursors.ts";
import type { holdFilter } from "../api/inputs.ts";
import type { HoldView } from "../api/views.ts";
import { holdState } from "../rules/working-set.ts";
import { given, type Session, selectRows } from "../write/session.ts";

// An expired hold stays `open` in its table until the next write on its account.
const selectHolds = sql.fragment`
  SELECT h.id, h.number::text, h.key, h.account_id AS account, h.asset, h.amount_nano::text AS amount,
    h.captured_nano::text AS captured, shown AS status, h.created_at AS "createdAt", h.expires_at AS "expiresAt",
    CASE WHEN shown = 'expired' THEN h.expires_at ELSE h.ended_at END AS "endedAt"
  FROM ledger_holds h, LATERAL (
    SELECT CASE WHEN h.status = 'open' AND h.expires_at <= statement_timestamp() THEN 'expired' ELSE h.status END) AS s (shown)`;

export async function readHold(db: Session, id: string): Promise<HoldView> {
  const [hold] = await selectRows(db, holdState, sql.fragment`${selectHolds} WHERE h.id = ${id}`);
  if (!hold) throw new HoldfastError("NOT_FOUND", `Hold ${id} does not exist`);
  return hold;
}

const numberedRow = holdState.extend({ number: z.string() });

/** Newest first. */
export async function listHolds(db: Session, filter: z.output<typeof holdFilter>): Promise<Page<HoldView>> {
  const rows = await selectRows(
    db,
    numberedRow,
    sql.fragment`
    ${selectHolds}
    WHERE ${given(positionOf(filter.cursor), (number) => sql.fragment`h.number < ${number}`)}
      AND ${given(filter.account, (account) => sql.fragment`h.account_id = ${account}`)}
      AND ${given(filter.status, (status) => sql.fragment`shown = ${status} AND h.status IN (${status}, 'open')`)}
    ORDER BY h.number DESC LIMIT ${filter.limit + 1}`,
  );
  const { items, nextCursor } = toPage(rows, filter.limit, (row) => row.number);
  return { items: items.map(({ number: _, ...hold }) => hold), nextCursor };
}
