import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { sum } from "../../common/money/amounts.ts";
import type { Queryable } from "../../db/pool.ts";
import { matchAccounts, tonAccounts } from "../../ledger/service-accounts.ts";
import { readUsdt, TREASURY_LABEL } from "../../rails/ton/index.ts";
import { heldUntil, isAwaitingApproval } from "../../runtime/approvals/holds.ts";
import { oldestUndeliveredSeconds } from "../../runtime/outbox/backlog.ts";
import { listReports } from "../reconciliation/reports.ts";
import { lockedWallets } from "../reports/shortfalls.ts";
import { floatSamples } from "./floats.ts";
import type { Sample } from "./gauges.ts";

/** Each count reads an index and stops here, so a scrape costs the same at any size. */
const MAX_COUNTED = 10_000;

const dealsBook = { outside: [tonAccounts.external, tonAccounts.networkFees], platform: tonAccounts.treasury };
const books = {
  TON: dealsBook,
  USDT: dealsBook,
  UGX: { outside: [matchAccounts.external], platform: matchAccounts.platform },
};
const purposes = ["payout", "refund", "return", "sweep", "topUp", "withdrawal"];
const operatorWaits = ["depositReview", "disputeResolution", "operator", "unfreeze", "gas"];

const secondsSince = (moment: FragmentSqlToken) =>
  sql.fragment`greatest(extract(epoch FROM now() - (${moment})), 0)::float8`;

/** A book sums to zero, so what customers hold follows from its few other accounts. */
async function funds(db: Queryable): Promise<Sample[]> {
  const accounts = Object.values(books).flatMap(({ outside, platform }) => [...outside, platform]);
  const rows = await db.any(sql.type(z.object({ accountId: z.string(), asset: z.string(), balanceNano: z.bigint() }))`
    SELECT account_id, asset, balance_nano FROM account_balances WHERE account_id = ANY(${sql.array(accounts, "text")})`);
  const usdt = await readUsdt(db);
  return Object.entries(books).flatMap(([asset, { outside, platform }]): Sample[] => {
    if (asset === "USDT" && !usdt) return [];
    const balance = (id: string) => rows.find((row) => row.accountId === id && row.asset === asset)?.balanceNano ?? 0n;
    return [
      ["funds_held", -sum([...outside, platform].map(balance)), { asset }],
      ["platform_funds", balance(platform), { asset }],
    ];
  });
}

async function usdtWallets(db: Queryable): Promise<Sample[]> {
  if (!(await readUsdt(db))) return [];
  const { locked, gasNano } = await db.one(sql.type(z.object({ locked: z.bigint(), gasNano: z.bigint() }))`
    SELECT (SELECT count(*) FROM (SELECT FROM ${lockedWallets} LIMIT ${MAX_COUNTED}) locked) AS locked,
      coalesce((SELECT balance_nano FROM ton_wallets WHERE label = ${TREASURY_LABEL}), 0) AS gas_nano`);
  return [
    ["usdt_wallets_locked", locked],
    ["treasury_gas_nano", gasNano],
  ];
}

async function transfers(db: Queryable): Promise<Sample[]> {
  const row = z.object({ status: z.string(), purpose: z.string(), total: z.bigint(), seconds: z.number() });
  // A transfer's wait begins when it has somewhere to go.
  const since = sql.fragment`greatest(status_changed_at, ${heldUntil(sql.fragment`transfer.id`)}, (
    SELECT max(occurred_at) FROM deal_events WHERE deal_id = transfer.deal_id AND type = 'addressSet'))`;
  const rows = await db.any(sql.type(row)`
    SELECT status, purpose, count(*) AS total, ${secondsSince(sql.fragment`min(since)`)} AS seconds FROM (
      SELECT status, purpose, CASE WHEN destination IS NOT NULL THEN ${since} END AS since
      FROM ton_transfers transfer WHERE status <> 'confirmed' LIMIT ${MAX_COUNTED}
    ) unconfirmed GROUP BY status, purpose`);
  const counts = ["pending", "failed"].flatMap((status) =>
    purposes.map((purpose): Sample => {
      const total = rows.find((found) => found.status === status && found.purpose === purpose)?.total ?? 0;
      return ["ton_transfers", total, { status, purpose }];
    }),
  );
  const waits = rows.filter(({ status }) => status === "pending").map(({ seconds }) => seconds);
  return [...counts, ["ton_transfer_oldest_pending_seconds", Math.max(0, ...waits)]];
}

async function momoPayments(db: Queryable): Promise<Sample[]> {
  const newest = (status: string) => sql.fragment`
    SELECT kind, status, overdue, ended_at FROM momo_payments WHERE status = ${status}
    ORDER BY position DESC LIMIT ${MAX_COUNTED}`;
  const row = z.object({ kind: z.string(), pending: z.bigint(), overdue: z.bigint(), failed: z.bigint() });
  const rows = await db.any(sql.type(row)`
    SELECT kind, count(*) FILTER (WHERE status = 'pending') AS pending,
      count(*) FILTER (WHERE status = 'pending' AND overdue) AS overdue,
      count(*) FILTER (WHERE status = 'failed' AND ended_at > now() - interval '1 hour') AS failed
    FROM unnest(ARRAY['collection', 'disbursement']) AS kinds (kind)
    LEFT JOIN ((${newest("pending")}) UNION ALL (${newest("failed")})) payments USING (kind) GROUP BY kind`);
  return rows.flatMap(({ kind, pending, overdue, failed }): Sample[] => [
    ["momo_payments_pending", pending, { kind }],
    ["momo_payments_overdue", overdue, { kind }],
    ["momo_payments_failed_last_hour", failed, { kind }],
  ]);
}

async function waitingDeals(db: Queryable): Promise<Sample[]> {
  const rows = await db.any(sql.type(z.object({ wait: z.string(), total: z.bigint() }))`
    SELECT wait, (SELECT count(*) FROM (SELECT FROM deals WHERE waiting_for = wait LIMIT ${MAX_COUNTED}) waiting) AS total
    FROM unnest(${sql.array(operatorWaits, "text")}) AS wait`);
  return rows.map(({ wait, total }) => ["deals_waiting", total, { waiting_for: wait }]);
}

const progressRow = z.object({
  paused: z.boolean(),
  approvals: z.bigint(),
  watcherSeconds: z.number(),
  reconciliationSeconds: z.number(),
  wakeups: z.bigint(),
  wakeupSeconds: z.number(),
});

/** What has never happened is as old as the database, so that its alert fires too. */
async function progress(db: Queryable, usesTon: boolean): Promise<Sample[]> {
  const orNever = (moment: FragmentSqlToken) =>
    secondsSince(sql.fragment`coalesce((${moment}), (SELECT min(run_at) FROM holdfast_migrations))`);
  const row = await db.one(sql.type(progressRow)`
    SELECT EXISTS (SELECT FROM payment_pauses WHERE ended_at IS NULL) AS paused,
      (SELECT count(*) FROM (SELECT FROM approvals WHERE ${isAwaitingApproval} LIMIT ${MAX_COUNTED}) held) AS approvals,
      ${orNever(sql.fragment`SELECT read_through FROM ton_cursor`)} AS watcher_seconds,
      ${orNever(sql.fragment`SELECT finished_at FROM reconciliation_reports ORDER BY position DESC LIMIT 1`)}
        AS reconciliation_seconds,
      count(*) AS wakeups, ${secondsSince(sql.fragment`min(due_at)`)} AS wakeup_seconds
    FROM (SELECT due_at FROM wakeups ORDER BY id LIMIT ${MAX_COUNTED}) oldest`);
  const watcher: Sample[] = usesTon ? [["watcher_lag_seconds", row.watcherSeconds]] : [];
  return [
    ...watcher,
    ["payments_paused", Number(row.paused)],
    ["approvals_pending", row.approvals],
    ["wakeups_pending", row.wakeups],
    ["wakeup_oldest_due_seconds", row.wakeupSeconds],
    ["reconciliation_age_seconds", row.reconciliationSeconds],
    ["outbox_oldest_undelivered_seconds", await oldestUndeliveredSeconds(db)],
  ];
}

async function findings(db: Queryable): Promise<Sample[]> {
  const [last] = (await listReports(db, { limit: 1, cursor: undefined })).items;
  return (last?.checks ?? []).map(({ check, findingCount }) => ["reconciliation_findings", findingCount, { check }]);
}

/** One query after another, so that a scrape takes one connection at most. */
export async function readStoredSamples(db: Queryable, usesTon: boolean): Promise<Sample[]> {
  const samples = await progress(db, usesTon);
  for (const read of [funds, usdtWallets, transfers, momoPayments, floatSamples, waitingDeals, findings])
    samples.push(...(await read(db)));
  return samples;
}
