import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { optional, parseInput } from "../../common/input.ts";
import { MAX_AMOUNT, max, min } from "../../common/money/amounts.ts";
import type { Queryable } from "../../db/pool.ts";
import { serviceAccount } from "../service-accounts.ts";
import { lastPosition } from "../transfers/feed.ts";
import { FIRST_HASH, formatHead, hashOf, LINKS_A_STEP, readHead, readLinks, type SealHead } from "./links.ts";

const ROWS_A_STEP = 5_000;
/** For the service's books and for the others, each, so that neither can crowd the other out. */
const MAX_BREAKS_NAMED = 100;

export type SealBreak = {
  subject: { type: "transfer" | "account" | "seal"; id: string };
  message: string;
  expected: string;
  actual: string;
  /** Also true where too much is gone to tell. */
  inServiceBooks: boolean;
};

export type SealReport = { ok: boolean; head: string; breaks: SealBreak[] };

type Positions = { after: bigint; upTo: bigint };

async function sealAt(db: Queryable, position: bigint): Promise<string | null> {
  if (position === 0n) return FIRST_HASH;
  return db.maybeOneFirst(sql.type(z.object({ hash: z.string() }))`
    SELECT encode(hash, 'hex') AS hash FROM ledger_seals WHERE position = ${position}`);
}

/** Each link is checked against the stored one before it, so one break does not hide the next. */
async function* brokenLinks(
  db: Queryable,
  head: SealHead,
  range: Positions,
  signal?: AbortSignal,
): AsyncGenerator<SealBreak> {
  let previous = await sealAt(db, range.after);
  // Past the head there is nothing to compare with, but a transfer must still be there.
  const last = min(range.upTo, max(head.position, await lastPosition(db)));
  for (let { after } = range; after < last; after += LINKS_A_STEP) {
    signal?.throwIfAborted();
    for (const link of await readLinks(db, after, min(last, after + LINKS_A_STEP))) {
      const { position, sealed, txRef, inServiceBooks } = link;
      const actual: string | null = link.transfer && link.entries && hashOf(previous ?? "", link);
      if (actual === null || (position <= head.position && actual !== sealed)) {
        const problem = actual === null ? "has been removed" : "does not match its seal";
        yield {
          subject: txRef ? { type: "transfer", id: txRef } : { type: "seal", id: `${position}` },
          message: `The transfer at position ${position}${txRef ? `, ${txRef},` : ""} ${problem}`,
          expected: actual === null ? "a transfer" : (sealed ?? "a seal"),
          actual: actual ?? "nothing",
          inServiceBooks,
        };
      }
      previous = sealed ?? actual;
    }
  }
}

const strayRow = z.object({ txRef: z.string(), byService: z.boolean() });

/** A transfer that the write path did not make would otherwise never be sealed. */
async function* strayTransfers(db: Queryable, among = sql.fragment`true`): AsyncGenerator<SealBreak> {
  const stepRow = z.object({ last: z.bigint().nullable(), rows: z.bigint(), strays: z.array(strayRow).nullable() });
  for (let after: bigint | null = -(2n ** 63n); after !== null; ) {
    const step: z.output<typeof stepRow> = await db.one(sql.type(stepRow)`
      SELECT max(id) AS last, count(*) AS rows,
        json_agg(json_build_object('txRef', tx_ref, 'byService', by_service)) FILTER (
          WHERE NOT EXISTS (SELECT FROM ledger_feed WHERE transfer_id = t.id OFFSET 0)
            AND (SELECT true FROM ledger_feed_queue WHERE first_transfer_id <= t.id AND t.id = ANY (transfer_ids)
              ORDER BY first_transfer_id DESC LIMIT 1) IS NULL) AS strays
      FROM (
        SELECT id, tx_ref, by_service FROM ledger_transfers WHERE ${among} AND id > ${after} ORDER BY id LIMIT ${ROWS_A_STEP}) AS t`);
    for (const { txRef, byService } of step.strays ?? []) {
      const message = `Transfer ${txRef} is outside the feed, and so outside the seal`;
      yield {
        subject: { type: "transfer", id: txRef },
        message,
        expected: "a position",
        actual: "none",
        inServiceBooks: byService,
      };
    }
    after = step.rows < ROWS_A_STEP ? null : step.last;
  }
}

const versionsRow = z.object({ id: z.string(), version: z.number(), intact: z.bigint(), isCurrentIntact: z.boolean() });

/** The chain holds the snapshots of the versions that transfers used. This ties every version to its snapshot. */
async function* brokenVersions(db: Queryable, among = sql.fragment`true`): AsyncGenerator<SealBreak> {
  for (let after = ""; ; ) {
    const accounts = await db.any(sql.type(versionsRow)`
      SELECT a.id, a.version, v.intact, v.is_current_intact FROM ledger_accounts a, LATERAL (
        SELECT count(*) AS intact, coalesce(bool_or(v.snapshot = ledger_snapshot(a)), false) AS is_current_intact
        FROM ledger_account_versions v WHERE v.id = a.id AND v.snapshot = ledger_snapshot(v)) AS v
      WHERE ${among} AND a.id > ${after} ORDER BY a.id LIMIT ${LINKS_A_STEP}`);
    for (const { id, version, intact, isCurrentIntact } of accounts) {
      after = id;
      if (isCurrentIntact && intact === BigInt(version)) continue;
      yield {
        subject: { type: "account", id },
        message: `Account ${id} or one of its versions has been changed or removed`,
        expected: `${version} intact versions`,
        actual: `${intact} intact versions${isCurrentIntact ? "" : ", none of them the current one"}`,
        inServiceBooks: serviceAccount(id) !== undefined,
      };
    }
    if (accounts.length < LINKS_A_STEP) return;
  }
}

/** Whoever can write to the tables can also cut the chain short or hash it anew. Only a head kept elsewhere shows that. */
async function* lostHead(db: Queryable, expected: string | undefined): AsyncGenerator<SealBreak> {
  if (expected === undefined) return;
  const [position = "", hash = ""] = expected.split(":");
  const actual = await sealAt(db, BigInt(position));
  if (actual === hash) return;
  const message = `The chain no longer passes through ${expected}: it has been ${actual ? "rewritten" : "cut short"}`;
  yield {
    subject: { type: "seal", id: position },
    message,
    expected: hash,
    actual: actual ?? "nothing",
    inServiceBooks: true,
  };
}

const headRule = "must be a head as sealing printed it: a position, a colon and 64 hex digits";
const optionsInput = z.strictObject({
  expect: optional(
    z
      .string()
      .trim()
      .toLowerCase()
      .regex(/^\d{1,18}:[0-9a-f]{64}$/, headRule),
  ),
});

async function reportOf(head: SealHead, checks: AsyncIterable<SealBreak>[]): Promise<SealReport> {
  const named = { service: [] as SealBreak[], others: [] as SealBreak[] };
  for (const check of checks) {
    for await (const found of check) {
      const list = found.inServiceBooks ? named.service : named.others;
      if (list.length < MAX_BREAKS_NAMED) list.push(found);
    }
  }
  const breaks = [...named.service, ...named.others];
  return { ok: breaks.length === 0, head: formatHead(head), breaks };
}

/** Hashes all sealed history again, in short statements. It writes nothing, and needs no snapshot. */
export async function verifySeal(
  db: Queryable,
  options: { expect?: string } = {},
  signal?: AbortSignal,
): Promise<SealReport> {
  const { expect } = parseInput(optionsInput, options);
  const head = await readHead(db);
  const links = brokenLinks(db, head, { after: 0n, upTo: MAX_AMOUNT }, signal);
  return reportOf(head, [lostHead(db, expect), links, strayTransfers(db), brokenVersions(db)]);
}

type SealPart = {
  links: Iterable<Positions>;
  /** Each makes the condition on a column of transfer ids. */
  transfers: AsyncIterable<(id: FragmentSqlToken) => FragmentSqlToken>;
  accounts: AsyncIterable<readonly string[]>;
};

/** The same for some links, transfers and accounts, which are given in batches. */
export async function verifySealPart(db: Queryable, part: SealPart, signal: AbortSignal): Promise<SealReport> {
  const head = await readHead(db);
  async function* breaks(): AsyncGenerator<SealBreak> {
    for (const range of part.links) yield* brokenLinks(db, head, range, signal);
    for await (const among of part.transfers) yield* strayTransfers(db, among(sql.fragment`id`));
    for await (const ids of part.accounts) {
      yield* brokenVersions(db, sql.fragment`a.id = ANY (ARRAY(SELECT unnest(${sql.array(ids, "text")})))`);
    }
  }
  return reportOf(head, [breaks()]);
}
