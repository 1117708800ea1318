import { sql } from "slonik";
import type { Queryable } from "../../../db/pool.ts";
import { txRefOf } from "../../../ledger/api/index.ts";
import { parsePhone } from "../../../rails/mobile-money/phone.ts";
import { systemWorkflows } from "../../../runtime/temporal/system-workflows.ts";
import { unlessRefused } from "../refusals.ts";
import { type Hit, hitView } from "../views.ts";
import { deals, isPrintedAs, type Lookup, WITHDRAWAL_PREFIX, withdrawals } from "./lookups.ts";
import { byAddress, byHash } from "./on-chain.ts";

const MAX_OF_A_KIND = 20;

/** A UUID or its first eight or more digits, alone or inside a workflow id, an account id, a key or a heading. */
function byUuid(text: string): Lookup[] {
  const whole = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/i.exec(text)?.[0];
  const part = text.split(/[\s:/]/).find((word) => /^[0-9a-f]{8}[0-9a-f-]{0,28}…?$/i.test(word));
  const digits = (whole ?? part)?.replace(/[-…]/g, "").toLowerCase();
  if (!digits || digits.length > 32) return [];
  const endingIn = (digit: string) => digits.padEnd(32, digit).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  const [first, last] = [endingIn("0"), endingIn("f")];
  const matches = sql.fragment`BETWEEN ${first}::uuid AND ${last}::uuid`;
  return [
    sql.fragment`SELECT 'deal', id::text, coalesce(description, '') FROM deals WHERE id ${matches}`,
    sql.fragment`SELECT 'stake', id::text, '' FROM matchmaking_queue WHERE id ${matches}`,
    sql.fragment`SELECT 'session', id::text, '' FROM game_sessions WHERE id ${matches}`,
    sql.fragment`SELECT 'player', id::text, '' FROM players WHERE id ${matches}`,
    sql.fragment`SELECT 'payment', id::text, '' FROM momo_payments WHERE id ${matches}`,
    sql.fragment`SELECT 'payment', id::text, 'Has this reference' FROM momo_payments WHERE reused_reference ${matches}`,
    sql.fragment`SELECT 'payment', id::text, 'Pays this withdrawal' FROM momo_payments
      WHERE subject_id ${matches} AND kind = 'disbursement'`,
    sql.fragment`SELECT 'approval', id::text, concat('Of a ', purpose) FROM approvals WHERE id ${matches}`,
    sql.fragment`SELECT 'transfer', tx_ref::text, coalesce(description, type) FROM ledger_transfers WHERE tx_ref ${matches}`,
    sql.fragment`SELECT 'account', account_id, 'Has this hold' FROM ledger_holds WHERE id ${matches}`,
    sql.fragment`SELECT 'report', id::text, '' FROM reconciliation_reports WHERE id ${matches}`,
    withdrawals("", sql.fragment`id BETWEEN ${WITHDRAWAL_PREFIX + first} AND ${WITHDRAWAL_PREFIX + last}`),
  ];
}

function byPhone(text: string): Lookup[] {
  const [, prefix, ending] = /^0(7\d\d) ?[•*.]{3} ?(\d{3})$/.exec(text) ?? [];
  if (prefix && ending) {
    return [
      sql.fragment`SELECT 'player', id::text, 'Has such a number' FROM players
        WHERE left(msisdn, 6) = ${`256${prefix}`} AND right(msisdn, 3) = ${ending}`,
    ];
  }
  const msisdn = unlessRefused(() => parsePhone(text));
  if (!msisdn) return [];
  return [sql.fragment`SELECT 'player', id::text, 'Has this number' FROM players WHERE id = player_id_of(${msisdn})`];
}

function byName(text: string): Lookup[] {
  return [
    sql.fragment`SELECT 'account', id, '' FROM ledger_accounts WHERE ${isPrintedAs("id", text)}`,
    deals("Has this advertiser", isPrintedAs("advertiser_id", text)),
    deals("Has this owner", isPrintedAs("owner_id", text)),
    sql.fragment`SELECT 'payment', id::text, 'Has this id at the provider' FROM momo_payments
      WHERE provider_transaction_id = ${text}`,
    sql.fragment`SELECT 'transfer', tx_ref::text, 'Has this idempotency key' FROM ledger_transfers
      WHERE tx_ref IN (${txRefOf("service", text)}, ${txRefOf("caller", text)})`,
  ];
}

/** For the ids that have no page of their own. */
function byMention(text: string): Lookup[] {
  return [
    sql.fragment`SELECT 'transfer', tx_ref::text, 'Has this reference' FROM ledger_transfers
      WHERE ${isPrintedAs("reference_id", text)}`,
    sql.fragment`SELECT 'treasury', '', 'Made this transfer' FROM ton_transfers
      WHERE deal_id IS NULL AND id = ${text}`,
    sql.fragment`SELECT 'audit', subject_id, 'Is named there' FROM audit_log WHERE ${isPrintedAs("subject_id", text)}`,
  ];
}

async function lookUp(db: Queryable, lookups: Lookup[]): Promise<Hit[]> {
  const hits = new Map<string, Hit>();
  for (const lookup of lookups) {
    const rows = await db.any(sql.type(hitView)`
      SELECT * FROM (${lookup} LIMIT ${MAX_OF_A_KIND}) AS hit (kind, id, about)`);
    for (const hit of rows) hits.set(`${hit.kind}:${hit.id}`, hits.get(`${hit.kind}:${hit.id}`) ?? hit);
  }
  return [...hits.values()];
}

/** Tries the text as everything that it could be. A thing that is found twice is listed once. */
export async function search(db: Queryable, typed: string): Promise<Hit[]> {
  const text = typed.replace(/\p{Cf}/gu, "").trim();
  const lookups = [byName, byUuid, byAddress, byHash, byPhone].flatMap((lookupsOf) => lookupsOf(text));
  const hits = await lookUp(db, lookups);
  if (Object.hasOwn(systemWorkflows, text)) hits.push({ kind: "workflow", id: text, about: "A system workflow" });
  return hits.length > 0 ? hits : lookUp(db, byMention(text));
}
