import { cancellationSignal } from "@temporalio/activity";
import type { Database } from "../src/db/pool.ts";
import { ensurePartitions } from "../src/ledger/api/index.ts";
import { allChecks, type CheckServices } from "../src/oversight/reconciliation/all-checks.ts";
import { taskQueueCheck } from "../src/oversight/reconciliation/checks/task-queue.ts";
import { workflowsCheck } from "../src/oversight/reconciliation/checks/workflows.ts";
import { pruneReports } from "../src/oversight/reconciliation/reports.ts";
import { reconcile, runChecks } from "../src/oversight/reconciliation/run.ts";
import { sweep } from "../src/treasury/sweep.ts";
import type { LoopDependencies } from "./background-loop.ts";
import { withHeartbeat } from "./heartbeat.ts";

export type UpkeepDependencies = CheckServices & { core: LoopDependencies & { db: Database } };

export type SweepResult = { commissions: number; commissionNano: string; transfers: number; transferNano: string };
export type ReconciliationResult = { id: string; ok: boolean };

/** The scheduled jobs. One that its worker's stop interrupts begins again on another. */
export function createUpkeepActivities(services: UpkeepDependencies) {
  const { db, log, stopping } = services.core;
  const thisRun = () => ({ db, log, signal: AbortSignal.any([stopping, cancellationSignal()]) });
  const workflows = workflowsCheck({ ...services.core, usesTon: services.ton !== null });
  return {
    async sweepToTreasury(): Promise<SweepResult> {
      const totals = await withHeartbeat(() => sweep(db, thisRun().signal));
      return { ...totals, commissionNano: String(totals.commissionNano), transferNano: String(totals.transferNano) };
    },

    async reconcile(id: string): Promise<ReconciliationResult> {
      const { ok } = await withHeartbeat(() => reconcile(thisRun(), allChecks(services), id));
      return { id, ok };
    },

    async checkWorkflows(): Promise<{ ok: boolean }> {
      const { ok } = await withHeartbeat(() => runChecks(thisRun(), [taskQueueCheck(services.core), workflows]));
      return { ok };
    },

    keepHouse: (): Promise<{ partitionsMade: number; reportsDeleted: number }> =>
      withHeartbeat(async () => ({
        partitionsMade: await ensurePartitions(db),
        reportsDeleted: await pruneReports(db),
      })),
  };
}
