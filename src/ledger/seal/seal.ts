import { sql } from "slonik";
import { min } from "../../common/money/amounts.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import { catchUpFeed } from "../transfers/feed.ts";
import { formatHead, hashOf, LINKS_A_STEP, readHead, readLinks, type SealHead } from "./links.ts";

async function extendChain(tx: Transaction, last: bigint): Promise<SealHead> {
  await tx.query(sql.unsafe`SELECT pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.ledger_seal')))`);
  const start = await readHead(tx);
  let head = start;
  const hashes = [];
  for (const link of await readLinks(tx, start.position, min(last, start.position + LINKS_A_STEP))) {
    head = { position: link.position, hash: hashOf(head.hash, link) };
    hashes.push(head.hash);
  }
  await tx.query(sql.unsafe`
    INSERT INTO ledger_seals SELECT ${start.position}::bigint + place, decode(hash, 'hex')
    FROM unnest(${sql.array(hashes, "text")}) WITH ORDINALITY AS added (hash, place)`);
  return head;
}

/** Chains every transfer that has committed, and returns the head as `position:hash`. No writer waits for it. */
export async function seal(db: Database, stopping?: AbortSignal): Promise<string> {
  const last = await catchUpFeed(db);
  let head = await readHead(db);
  while (head.position < last && !stopping?.aborted) head = await db.transaction((tx) => extendChain(tx, last));
  return formatHead(head);
}

export async function hasUnsealed(db: Database): Promise<boolean> {
  return (await catchUpFeed(db)) > (await readHead(db)).position;
}
