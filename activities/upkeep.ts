import { cancellationSignal } from "@temporalio/activity";
import { ensurePartitions, seal } from "../src/ledger/api/index.ts";
import { allChecks, type CheckServices, workflowChecks } from "../src/oversight/reconciliation/all-checks.ts";
import { pruneReports, type ReportKind } from "../src/oversight/reconciliation/reports.ts";
import { reconcile, runChecks } from "../src/oversight/reconciliation/run.ts";
import { readUsdt } from "../src/rails/ton/index.ts";
import { sweep } from "../src/treasury/sweep.ts";
import type { LoopDependencies } from "./background-loop.ts";
import { withHeartbeat } from "./heartbeat.ts";

export type UpkeepDependencies = CheckServices & { core: LoopDependencies };

/** The counts are of both assets. `usdt` is absent until that is first enabled. */
export type SweepResult = {
  commissions: number;
  commissionNano: string;
  transfers: number;
  transferNano: string;
  usdt?: { commission: string; transferred: string };
};
export type ReconciliationResult = { id: string; ok: boolean };

/** The scheduled jobs. One that its worker's stop interrupts begins again on another. */
export function createUpkeepActivities(services: UpkeepDependencies) {
  const { db, log, stopping } = services.core;
  const thisRun = () => ({ db, log, signal: AbortSignal.any([stopping, cancellationSignal()]) });
  return {
    async sweepToTreasury(): Promise<SweepResult> {
      const { TON, USDT, ...counts } = await withHeartbeat(() => sweep(db, thisRun().signal));
      const usdt = { commission: String(USDT.commissionNano), transferred: String(USDT.sendNano) };
      const ton = { commissionNano: String(TON.commissionNano), transferNano: String(TON.sendNano) };
      return { ...counts, ...ton, ...((await readUsdt(db)) && { usdt }) };
    },

    async reconcile(id: string, kind: ReportKind = "full"): Promise<ReconciliationResult> {
      const { ok } = await withHeartbeat(() => reconcile(thisRun(), allChecks(services), id, kind));
      return { id, ok };
    },

    async checkWorkflows(): Promise<{ ok: boolean }> {
      const { ok } = await withHeartbeat(() => runChecks(thisRun(), workflowChecks(services)));
      return { ok };
    },

    /** Each batch commits, so a run that is cut short leaves the rest to the next. */
    sealLedger: () => withHeartbeat(() => seal(db, thisRun().signal)),

    keepHouse: (): Promise<{ partitionsMade: number; reportsDeleted: number }> =>
      withHeartbeat(async () => ({
        partitionsMade: await ensurePartitions(db),
        reportsDeleted: await pruneReports(db),
      })),
  };
}
