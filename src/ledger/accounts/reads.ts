import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { toPage } from "../../common/paging.ts";
import { jsonb } from "../../db/json.ts";
import { cursorOfId, idOf, orders, positionOf } from "../api/cursors.ts";
import type { accountFilter, historyFilter } from "../api/inputs.ts";
import { accountView } from "../api/views.ts";
import { accountFlags } from "../rules/policies.ts";
import { storedAmount, storedTime } from "../rules/schemas.ts";
import { given, type Session, selectRows } from "../write/session.ts";
import { availableNow } from "./balances.ts";

/** Of a row `a` of either the accounts or their versions. */
export const accountColumns = sql.fragment`
  a.id, a.number, a.book_id AS book, a.policy, a.floor_nano::text AS floor, a.flags,
  json_build_object('u128', a.user_data_u128::text, 'u64', a.user_data_u64::text, 'u32', a.user_data_u32) AS "userData",
  coalesce(a.metadata, '{}') AS metadata, a.version, encode(a.snapshot, 'hex') AS snapshot, a.frozen, a.closed,
  a.created_at AS "createdAt", a.updated_at AS "updatedAt"`;

export const accountRow = accountView.extend({
  floor: storedAmount.nullable(),
  flags: z.number().transform((bits) => accountFlags.filter((_, bit) => bits & (1 << bit))),
  userData: z.object({ u128: storedAmount.nullable(), u64: storedAmount.nullable(), u32: z.number().nullable() }),
  createdAt: storedTime,
  updatedAt: storedTime,
});

const withBalancesRow = accountRow.extend({
  balances: z.array(z.object({ asset: z.string(), ledger: storedAmount, available: storedAmount })),
});

const selectWithBalances = sql.fragment`
  SELECT ${accountColumns}, ARRAY(
    SELECT json_build_object('asset', b.asset, 'ledger', b.balance_nano::text, 'available', (${availableNow})::text)
    FROM account_balances b WHERE b.account_id = a.id ORDER BY b.asset) AS balances
  FROM ledger_accounts a`;

function found<Row>(row: Row | undefined, id: string): Row {
  if (row === undefined) throw new HoldfastError("NOT_FOUND", `Account ${id} does not exist`);
  return row;
}

export async function readAccount(db: Session, id: string) {
  const [row] = await selectRows(
    db,
    accountRow,
    sql.fragment`SELECT ${accountColumns} FROM ledger_accounts a WHERE id = ${id}`,
  );
  return found(row, id);
}

export async function readAccountWithBalances(db: Session, id: string) {
  const [row] = await selectRows(db, withBalancesRow, sql.fragment`${selectWithBalances} WHERE id = ${id}`);
  return found(row, id);
}

export async function listAccounts(db: Session, filter: z.output<typeof accountFilter>) {
  const rows = await selectRows(
    db,
    withBalancesRow,
    sql.fragment`
    ${selectWithBalances}
    WHERE ${given(filter.cursor, (cursor) => sql.fragment`id > ${idOf(cursor)}`)}
      AND ${given(filter.book, (book) => sql.fragment`book_id = ${book}`)}
      AND ${given(filter.prefix, (prefix) => sql.fragment`starts_with(id, ${prefix})`)}
      AND ${given(filter.policy, (policy) => sql.fragment`policy = ${policy}`)}
      AND ${given(filter.frozen, (frozen) => sql.fragment`frozen = ${frozen}`)}
      AND ${given(filter.closed, (closed) => sql.fragment`closed = ${closed}`)}
      AND ${given(filter.metadata, (metadata) => sql.fragment`metadata @> ${jsonb(metadata)}`)}
      AND ${given(filter.userData?.u128, (value) => sql.fragment`user_data_u128 = ${`${value}`}::numeric`)}
      AND ${given(filter.userData?.u64, (value) => sql.fragment`user_data_u64 = ${`${value}`}::numeric`)}
      AND ${given(filter.userData?.u32, (value) => sql.fragment`user_data_u32 = ${value}::bigint`)}
    ORDER BY id LIMIT ${filter.limit + 1}`,
  );
  return toPage(rows, filter.limit, (account) => cursorOfId(account.id));
}

export async function listVersions(db: Session, id: string, { cursor, limit, order }: z.output<typeof historyFilter>) {
  const { direction, beyond } = orders[order];
  const rows = await selectRows(
    db,
    accountRow,
    sql.fragment`
    SELECT ${accountColumns} FROM ledger_account_versions a
    WHERE id = ${id} AND ${given(positionOf(cursor), (version) => sql.fragment`version ${beyond} ${version}::bigint`)}
    ORDER BY version ${direction} LIMIT ${limit + 1}`,
  );
  if (rows.length === 0) await readAccount(db, id);
  return toPage(rows, limit, (account) => `${account.version}`);
}
