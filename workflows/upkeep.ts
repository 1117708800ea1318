import { workflowInfo } from "@temporalio/workflow";
import { jobs } from "./support/proxies.ts";

/** What the Schedules start. Each is one activity that is safe to repeat, so a history stays short at any size. */

/** Moves commissions to the treasury, and queues the transfers of the platform's coins to its wallet. */
export function sweep() {
  return jobs.sweepToTreasury();
}

/** Runs every check, and stores the report under this run's id. The Schedule asks for the incremental kind. */
export function reconciliation(kind?: "full" | "incremental") {
  return jobs.reconcile(workflowInfo().runId, kind === "incremental" ? kind : "full");
}

/** Starts again whatever is open and has no running workflow. */
export function workflowCheck() {
  return jobs.checkWorkflows();
}

/** Extends the ledger's hash chain. The result is its head, so Temporal keeps a copy outside Postgres. */
export function seal() {
  return jobs.sealLedger();
}

export function housekeeping() {
  return jobs.keepHouse();
}
