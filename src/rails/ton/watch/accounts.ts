import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../../db/pool.ts";
import { alert, type OutboxEvent } from "../../../runtime/outbox/events.ts";

/** The accounts that are watched: our wallets, and their jetton wallets. */

const accountRow = z.object({ address: z.string(), lastLt: z.bigint(), active: z.boolean() });
export type WatchedAccount = z.infer<typeof accountRow>;
export type KnownAccount = Pick<WatchedAccount, "address" | "lastLt">;

export type IngestResult = { lastLt: bigint; gap: boolean };

function selectAccounts(db: Queryable, condition: FragmentSqlToken, limit: number) {
  const from = (table: FragmentSqlToken) => sql.fragment`(
    SELECT address, last_lt, active FROM ${table} WHERE ${condition} ORDER BY address LIMIT ${limit})`;
  return db.any(sql.type(accountRow)`
    ${from(sql.fragment`ton_wallets`)} UNION ALL ${from(sql.fragment`jetton_wallets`)} ORDER BY address LIMIT ${limit}`);
}

/** A page in address order. */
export function listAccounts(
  db: Queryable,
  { after, limit, activeOnly }: { after: string; limit: number; activeOnly: boolean },
): Promise<readonly WatchedAccount[]> {
  const isDue = activeOnly ? sql.fragment`(active OR seen_lt > last_lt)` : sql.fragment`true`;
  return selectAccounts(db, sql.fragment`address > ${after} AND ${isDue}`, limit);
}

/** Those of the addresses that are watched. */
export function findAccounts(db: Queryable, addresses: readonly string[]): Promise<readonly WatchedAccount[]> {
  return selectAccounts(db, sql.fragment`address = ANY(${sql.array(addresses, "text")})`, addresses.length);
}

/** Keeps an account among the active ones until it is stored up to `lt`, or, if that is unknown, any further. */
export async function markBehind(db: Queryable, address: string, lt: bigint | null): Promise<void> {
  const raise = sql.fragment`
    SET seen_lt = coalesce(${lt}::bigint, last_lt + 1)
    WHERE address = ${address} AND seen_lt < coalesce(${lt}::bigint, last_lt + 1)`;
  await db.query(sql.unsafe`WITH jettons AS (UPDATE jetton_wallets ${raise}) UPDATE ton_wallets ${raise}`);
}

/** What cannot be read holds up all the wallet's money, so it alerts: once for each point at which it sticks. */
export function unreadableAlert({ address, lastLt }: KnownAccount, dealId: string | null, cause: string): OutboxEvent {
  const message = `Wallet ${address} cannot be checked, so its deposits, payments and expiry may wait. ${cause}`;
  return alert("wallet_unreadable", `${address}:${lastLt}`, { message, dealId, wallet: address, afterLt: lastLt });
}
