import { type FragmentSqlToken, sql } from "slonik";
import type { Queryable } from "../../db/pool.ts";
import { parsePhone } from "../../rails/mobile-money/phone.ts";
import { parseAddress } from "../../rails/ton/rules/index.ts";
import { unlessRefused } from "./refusals.ts";
import { type Hit, hitView } from "./views.ts";

const MAX_OF_A_KIND = 20;

/** Selects kind, id and about, in that order, from an index. */
type Lookup = FragmentSqlToken;

function deals(about: string, column: string, value: string): Lookup {
  return sql.fragment`
    SELECT 'deal', id::text, concat(${about}::text, ': ' || description) FROM deals
    WHERE ${sql.identifier([column])} = ${value} ORDER BY position DESC`;
}

function ownersOfWallets(about: string, source: FragmentSqlToken): Lookup {
  return sql.fragment`
    SELECT CASE WHEN deal_id IS NULL THEN 'treasury' ELSE 'deal' END, coalesce(deal_id::text, ''), ${about}::text
    FROM ${source}`;
}

/** A whole UUID, also inside a workflow id or a key, or the first eight or more of its digits. */
function byUuid(text: string): Lookup[] {
  const whole = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/i.exec(text)?.[0];
  const digits = (whole ?? text).replace(/-|…$/g, "");
  if (!/^[0-9a-f]{8,32}$/i.test(digits)) return [];
  const matches = sql.fragment`BETWEEN ${digits.padEnd(32, "0")}::uuid AND ${digits.padEnd(32, "f")}::uuid`;
  return [
    sql.fragment`SELECT 'deal', id::text, coalesce(description, '') FROM deals WHERE id ${matches}`,
    sql.fragment`SELECT 'stake', id::text, '' FROM matchmaking_queue WHERE id ${matches}`,
    sql.fragment`SELECT 'session', id::text, '' FROM game_sessions WHERE id ${matches}`,
    sql.fragment`SELECT 'player', id::text, '' FROM players WHERE id ${matches}`,
    sql.fragment`SELECT 'payment', id::text, '' FROM momo_payments WHERE id ${matches}`,
    sql.fragment`SELECT 'payment', id::text, 'Pays this withdrawal' FROM momo_payments
      WHERE subject_id ${matches} AND kind = 'disbursement'`,
    sql.fragment`SELECT 'transfer', tx_ref::text, coalesce(description, type) FROM ledger_transfers WHERE tx_ref ${matches}`,
    sql.fragment`SELECT 'account', account_id, 'Has this hold' FROM ledger_holds WHERE id ${matches}`,
    sql.fragment`SELECT 'report', id::text, '' FROM reconciliation_reports WHERE id ${matches}`,
    ownerOfWithdrawal(whole ?? ""),
  ];
}

function ownerOfWithdrawal(id: string): Lookup {
  const source = sql.fragment`ton_transfers WHERE id = ${`treasury:withdrawal:${id.toLowerCase()}`}`;
  return ownersOfWallets("Made this withdrawal", source);
}

function byAddress(text: string): Lookup[] {
  // The testnet takes both flags, and a search should too.
  const address = unlessRefused(() =>
    parseAddress(text.replace(/^(ton:\/\/transfer\/|send-ton:)|\?.*$/g, ""), "testnet", "text"),
  );
  if (!address) return [];
  return [
    ownersOfWallets("Owns this wallet", sql.fragment`ton_wallets WHERE address = ${address}`),
    ownersOfWallets(
      "Holds its USDT in this jetton wallet",
      sql.fragment`ton_wallets WHERE address = (SELECT owner_address FROM jetton_wallets WHERE address = ${address})`,
    ),
    deals("Pays out to this address", "payout_address", address),
    deals("Refunds to this address", "refund_address", address),
    ownersOfWallets(
      "Has a transaction with this address",
      sql.fragment`ton_transactions WHERE counterparty = ${address} ORDER BY lt DESC`,
    ),
    ownersOfWallets(
      "Has a USDT transaction with this address",
      sql.fragment`jetton_transactions WHERE counterparty = ${address} ORDER BY lt DESC`,
    ),
  ];
}

function byHash(text: string): Lookup[] {
  const base64 = /^[\w+/-]{43}=?$/.test(text) ? Buffer.from(text, "base64").toString("hex") : undefined;
  const hash = /^(?:0x)?([0-9a-f]{64})$/i.exec(text)?.[1]?.toLowerCase() ?? base64;
  if (!hash) return [];
  return [
    ownersOfWallets("Has this transaction", sql.fragment`ton_transactions WHERE tx_hash = ${hash}`),
    ownersOfWallets("Has this USDT transaction", sql.fragment`jetton_transactions WHERE tx_hash = ${hash}`),
    ownersOfWallets("Paid in this transaction", sql.fragment`ton_transfers WHERE tx_hash = ${hash}`),
    ownersOfWallets(
      "Signed this message",
      sql.fragment`ton_attempts JOIN ton_transfers ON id = transfer_id WHERE normalized_hash = ${hash}`,
    ),
  ];
}

function byPhone(text: string): Lookup[] {
  const msisdn = unlessRefused(() => parsePhone(text));
  if (!msisdn) return [];
  return [sql.fragment`SELECT 'player', id::text, 'Has this number' FROM players WHERE id = player_id_of(${msisdn})`];
}

function byName(text: string): Lookup[] {
  return [
    sql.fragment`SELECT 'account', id, '' FROM ledger_accounts WHERE id = ${text}`,
    deals("Has this advertiser", "advertiser_id", text),
    deals("Has this owner", "owner_id", text),
    sql.fragment`SELECT 'payment', id::text, 'Has this id at the provider' FROM momo_payments
      WHERE provider_transaction_id = ${text}`,
  ];
}

/** Tries the text as everything that it could be. A thing that is found twice is listed once. */
export async function search(db: Queryable, typed: string): Promise<Hit[]> {
  const text = typed.replace(/\p{Cf}/gu, "").trim();
  const hits = new Map<string, Hit>();
  for (const lookup of [byName, byUuid, byAddress, byHash, byPhone].flatMap((lookupsOf) => lookupsOf(text))) {
    const rows = await db.any(sql.type(hitView)`
      SELECT * FROM (${lookup} LIMIT ${MAX_OF_A_KIND}) AS hit (kind, id, about)`);
    for (const hit of rows) hits.set(`${hit.kind}:${hit.id}`, hits.get(`${hit.kind}:${hit.id}`) ?? hit);
  }
  return [...hits.values()];
}
