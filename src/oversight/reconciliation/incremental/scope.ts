import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { MAX_AMOUNT, min } from "../../../common/money/amounts.ts";
import type { Queryable } from "../../../db/pool.ts";
import { singletonAccounts } from "../../../ledger/service-accounts.ts";
import { addressRange, BLOCK_ROWS, nextBlock } from "./rotation.ts";

/** The rows that an incremental run checks, in batches: what is open, what has changed, and the slots that are due. */

export type Range = { after: bigint; upTo: bigint };

export type Scope = {
  slots: readonly number[];
  /** The transfers since the checkpoint. The feed is in the order of commits, which ids and times are not. */
  feed: Range;
  sealedPosition: bigint;
};

type Reader = { db: Queryable; signal: AbortSignal };

/** Makes the condition that a column of ids is in a batch. */
export type Among = (column: FragmentSqlToken) => FragmentSqlToken;

const KEYS_PER_BATCH = 500;
const keyRow = z.object({ key: z.string() });

export function within({ after, upTo }: Range): Among {
  return (column) => sql.fragment`${column} > ${after} AND ${column} <= ${upTo}`;
}

function* inBlocks({ after, upTo }: Range): Generator<Range> {
  for (let from = after; from < upTo; from += BLOCK_ROWS) yield { after: from, upTo: min(from + BLOCK_ROWS, upTo) };
}

/** The due blocks of a column of numbers. `sources` name each table that has it, and the column there. */
export async function* dueBlocks(
  { db, signal }: Reader,
  { slots }: Scope,
  ...sources: [table: string, column: string][]
): AsyncGenerator<Range> {
  for (let after = -MAX_AMOUNT; slots.length > 0 && after < MAX_AMOUNT; signal.throwIfAborted()) {
    const firsts = sources.map(([table, column]) => {
      const key = sql.identifier([column]);
      return sql.fragment`(SELECT min(${key}) FROM ${sql.identifier([table])} WHERE ${key} > ${after})`;
    });
    const first: bigint | null = await db.oneFirst(sql.type(z.object({ first: z.bigint().nullable() }))`
      SELECT least(${sql.join(firsts, sql.fragment`, `)}) AS first`);
    if (first === null) return;
    const start = nextBlock(slots, first);
    if (start > MAX_AMOUNT) return;
    const block = { after: start > after ? start - 1n : after, upTo: start + BLOCK_ROWS - 1n };
    yield block;
    after = block.upTo;
  }
}

/** `select` gives the keys after one, in order. */
async function* byKey({ db, signal }: Reader, select: (after: string) => FragmentSqlToken, from = "") {
  for (let after: string | undefined = from; after !== undefined; signal.throwIfAborted()) {
    const keys: readonly string[] = await db.anyFirst(sql.type(keyRow)`${select(after)} LIMIT ${KEYS_PER_BATCH}`);
    if (keys.length > 0) yield keys;
    after = keys[KEYS_PER_BATCH - 1];
  }
}

async function* newTransfers({ db, signal }: Reader, scope: Scope): AsyncGenerator<Among> {
  for (const block of inBlocks(scope.feed)) {
    signal.throwIfAborted();
    const ids = await db.anyFirst(sql.type(keyRow)`
      SELECT transfer_id::text AS key FROM ledger_feed WHERE ${within(block)(sql.fragment`position`)}`);
    // As a subquery, whose length the planner cannot see, it is always looked up by index.
    yield (column) => sql.fragment`${column} = ANY (ARRAY(SELECT unnest(${sql.array(ids, "int8")})))`;
  }
}

export async function* transfersIn(reader: Reader, scope: Scope): AsyncGenerator<Among> {
  yield* newTransfers(reader, scope);
  for await (const block of dueBlocks(reader, scope, ["ledger_transfers", "id"], ["ledger_postings", "transfer_id"])) {
    yield within(block);
  }
}

/** Positions in the hash chain. A block is due even if all its rows are gone. */
export function* linksIn({ slots, feed, sealedPosition }: Scope): Generator<Range> {
  const verified = min(sealedPosition, feed.after);
  for (let from = 0n; slots.length > 0; from += BLOCK_ROWS) {
    from = nextBlock(slots, from);
    if (from > verified) break;
    yield { after: from === 0n ? 0n : from - 1n, upTo: min(from + BLOCK_ROWS - 1n, verified) };
  }
  yield { after: verified, upTo: MAX_AMOUNT };
}

export async function* changedAccounts(reader: Reader, scope: Scope): AsyncGenerator<readonly string[]> {
  for await (const among of newTransfers(reader, scope)) {
    yield reader.db.anyFirst(sql.type(keyRow)`
      SELECT DISTINCT account_id AS key FROM ledger_postings WHERE ${among(sql.fragment`transfer_id`)}`);
  }
}

/** An account can come in several batches. */
export async function* accountsIn(reader: Reader, scope: Scope): AsyncGenerator<readonly string[]> {
  yield [...singletonAccounts.keys()];
  yield* byKey(
    reader,
    (after) => sql.fragment`
      SELECT DISTINCT account_id AS key FROM ledger_holds WHERE status = 'open' AND account_id > ${after} ORDER BY 1`,
  );
  yield* changedAccounts(reader, scope);
  for await (const block of dueBlocks(reader, scope, ["ledger_accounts", "number"])) {
    yield reader.db.anyFirst(sql.type(keyRow)`
      SELECT id AS key FROM ledger_accounts WHERE ${within(block)(sql.fragment`number`)}`);
  }
}

/** Addresses from `ton_wallets`. Each stands for its jetton wallet and its deal too. */
export async function* walletsIn(reader: Reader, { slots }: Scope): AsyncGenerator<readonly string[]> {
  const first = (from: FragmentSqlToken, after: string) =>
    sql.fragment`(SELECT DISTINCT address AS key FROM ${from} address > ${after} ORDER BY 1 LIMIT ${KEYS_PER_BATCH})`;
  yield* byKey(
    reader,
    (after) => sql.fragment`
      ${first(sql.fragment`ton_wallets WHERE (active OR seen_lt > last_lt) AND`, after)}
      UNION ${first(sql.fragment`changed_wallets WHERE`, after)} ORDER BY 1`,
  );
  for (const slot of slots) {
    const { after: from, upTo } = addressRange(slot);
    const isInSlot = upTo === null ? sql.fragment`true` : sql.fragment`address <= ${upTo}`;
    yield* byKey(
      reader,
      (after) =>
        sql.fragment`SELECT address AS key FROM ton_wallets WHERE address > ${after} AND ${isInSlot} ORDER BY 1`,
      from,
    );
  }
}

/** SQL that is true for these values of a text column. */
export function isOneOf(column: FragmentSqlToken, keys: readonly string[]): FragmentSqlToken {
  return sql.fragment`${column} = ANY (ARRAY(SELECT unnest(${sql.array(keys, "text")})))`;
}
