import { type FragmentSqlToken, sql } from "slonik";
import type { DealAsset } from "../../common/money/assets.ts";
import type { Database } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { readUsdt } from "../../rails/ton/index.ts";
import { runningTotal } from "../totals.ts";
import { type Takings, takingsView } from "./views.ts";

const DAYS = 14;

const day = sql.fragment`utc_day(opens)`;

const settledDeals = (asset: DealAsset) => sql.fragment`
  SELECT ${runningTotal("volume", asset, day)} AS volume, ${runningTotal("revenue", asset, day)} AS revenue`;

function platformBalance(before: FragmentSqlToken): FragmentSqlToken {
  return sql.fragment`coalesce((
    SELECT balance_after_nano FROM ledger_postings
    WHERE account_id = ${matchAccounts.platform} AND asset = 'UGX' AND created_at < ${before}
    ORDER BY created_at DESC, transfer_id DESC LIMIT 1), 0)`;
}

const settledSessions = sql.fragment`
  SELECT ${runningTotal("volume", "UGX", day)} AS volume,
    ${platformBalance(sql.fragment`closes`)} - ${platformBalance(sql.fragment`opens`)} - (
      SELECT coalesce(sum(change), 0) FROM momo_float_movements WHERE created_at >= opens AND created_at < closes) AS revenue`;

/** What was settled and earned on each of the last days, in UTC, oldest first. */
export function readTakings(db: Database): Promise<Takings> {
  return inSnapshot(db, async (tx) => {
    const byDay = async (totals: FragmentSqlToken) => [
      ...(await tx.any(sql.type(takingsView.shape.TON.element)`
        SELECT ${day} AS day, volume::text, revenue::text
        FROM generate_series(${DAYS - 1}::int, 0, -1) AS ago,
          LATERAL (SELECT date_trunc('day', now(), 'UTC') - ago * interval '24 hours' AS opens) first,
          LATERAL (SELECT opens + interval '24 hours' AS closes) last, LATERAL (${totals}) totals
        ORDER BY opens`)),
    ];
    const usdt = (await readUsdt(tx)) && { USDT: await byDay(settledDeals("USDT")) };
    return { TON: await byDay(settledDeals("TON")), ...usdt, UGX: await byDay(settledSessions) };
  });
}
