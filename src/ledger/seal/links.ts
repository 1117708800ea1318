import { hash } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../db/pool.ts";

export const LINKS_A_STEP = 500n;

/** What the first link follows. */
export const FIRST_HASH = "0".repeat(64);

export type SealHead = { position: bigint; hash: string };

export function formatHead(head: SealHead): string {
  return `${head.position}:${head.hash}`;
}

export async function readHead(db: Queryable): Promise<SealHead> {
  const head = await db.maybeOne(sql.type(z.object({ position: z.bigint(), hash: z.string() }))`
    SELECT position, encode(hash, 'hex') AS hash FROM ledger_seals ORDER BY position DESC LIMIT 1`);
  return head ?? { position: 0n, hash: FIRST_HASH };
}

const texts = z.array(z.string().nullable());

const linkRow = z.object({
  position: z.bigint(),
  sealed: z.string().nullable(),
  txRef: z.string().nullable(),
  inServiceBooks: z.boolean(),
  transfer: texts.nullable(),
  entries: z.array(texts).nullable(),
});

export type Link = z.output<typeof linkRow>;

/**
 * A row for each position, whatever is missing at it. A link covers every column of the transfer and its entries, and
 * the account versions that they were checked against. Heads are kept for ever, so these lists must never change.
 */
export function readLinks(db: Queryable, after: bigint, upTo: bigint): Promise<readonly Link[]> {
  return db.any(sql.type(linkRow)`
    WITH f AS MATERIALIZED (SELECT * FROM ledger_feed WHERE position > ${after} AND position <= ${upTo}),
    e AS MATERIALIZED (
      SELECT p.transfer_id, bool_or(v.book_id IN ('deals', 'matchmaking')) AS in_service_books, json_agg(ARRAY[
        p.position, (extract(epoch FROM p.created_at) * 1000)::bigint, p.amount_nano, p.balance_after_nano, p.account_version
      ]::text[] || ARRAY[p.account_id, p.asset, p.type, p.hold_id::text, encode(v.snapshot, 'hex')] ORDER BY p.position, p.created_at) AS entries
      FROM ledger_postings p LEFT JOIN LATERAL (
        SELECT book_id, snapshot FROM ledger_account_versions WHERE id = p.account_id AND version = p.account_version LIMIT 1) AS v ON true
      WHERE p.transfer_id = ANY (ARRAY(SELECT transfer_id FROM f)) GROUP BY p.transfer_id)
    SELECT place AS position, (SELECT encode(hash, 'hex') FROM ledger_seals WHERE position = place) AS sealed, t.tx_ref, e.entries,
      coalesce(f.by_service, true) OR t.by_service IS TRUE OR e.in_service_books IS TRUE AS in_service_books,
      CASE WHEN t.id IS NOT NULL THEN to_json(ARRAY[
        t.id::text, (extract(epoch FROM t.created_at) * 1000)::bigint::text, t.tx_ref::text, t.entry_count::text, t.by_service::text,
        f.by_service::text, encode(t.fingerprint, 'hex'), t.key, t.type, t.description, t.metadata::text, t.conditions::text,
        t.reverses::text, t.reference_type, t.reference_id]) END AS transfer
    FROM generate_series(${after}::bigint + 1, ${upTo}::bigint) AS place
    LEFT JOIN f ON f.position = place
    LEFT JOIN e ON e.transfer_id = f.transfer_id
    LEFT JOIN LATERAL (SELECT * FROM ledger_transfers WHERE id = f.transfer_id LIMIT 1) AS t ON true
    ORDER BY place`);
}

export function hashOf(previousHash: string, link: Link): string {
  return hash("sha256", JSON.stringify([previousHash, `${link.position}`, link.transfer, link.entries]));
}
