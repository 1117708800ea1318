import { cancellationSignal } from "@temporalio/activity";
import type { Database } from "../src/db/pool.ts";
import { seal } from "../src/ledger/api/index.ts";
import { withHeartbeat } from "./heartbeat.ts";

export function createLedgerActivities({ db, stopping }: { db: Database; stopping: AbortSignal }) {
  return {
    /** Each step commits, so a run that is cut short leaves the rest to the next. */
    sealLedger: () => withHeartbeat(() => seal(db, AbortSignal.any([stopping, cancellationSignal()]))),
  };
}
