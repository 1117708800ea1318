import { randomUUID } from "node:crypto";
import type { Logger } from "../common/log.ts";
import { assertSchemaIsCurrent } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import { allChecks } from "../oversight/reconciliation/all-checks.ts";
import type { Report, ReportKind } from "../oversight/reconciliation/reports.ts";
import { reconcile } from "../oversight/reconciliation/run.ts";
import { createProviders } from "../rails/mobile-money/providers.ts";
import { createTonCenter } from "../rails/ton/index.ts";
import { claimNamespace, NotOwnerError } from "../runtime/ownership/claim.ts";
import { openTemporal, temporalSettings } from "../runtime/temporal/connection.ts";
import type { Environment } from "../settings/environment.ts";
import { databaseSettings, logSettings, tonSettings } from "../settings/groups.ts";
import { momoSettings } from "../settings/momo.ts";
import { ifTon } from "../settings/rails.ts";
import { readSettings } from "../settings/read.ts";
import { assertNoBusinessIsStranded } from "./open-business.ts";

/** Reconciles in this process. It needs no worker and no mnemonic, so it can vet a database before a worker runs. */
export async function reconcileHere(
  env: Environment,
  log: Logger,
  signal: AbortSignal,
  kind?: ReportKind,
): Promise<Report> {
  const settings = readSettings(env, {
    log: logSettings,
    database: databaseSettings,
    temporal: temporalSettings,
    ton: ifTon(env, tonSettings),
    momo: momoSettings,
  });
  await assertSchemaIsCurrent(settings.database);
  const db = await openDatabase(settings.database);
  const temporal = openTemporal(settings.temporal);
  try {
    await assertNoBusinessIsStranded(db, { ton: settings.ton !== null, momo: settings.momo });
    const core = { db, temporal: temporal.client, taskQueue: settings.temporal.taskQueue };
    const failure = await claimNamespace(core).catch((error: unknown) => error);
    if (failure instanceof NotOwnerError) throw failure;
    const checks = allChecks({
      core,
      ton: settings.ton && { chain: createTonCenter(settings.ton.tonCenter) },
      matchmaking: { providers: createProviders(settings.momo) },
    }).map((check) =>
      // The books can be checked while Temporal is away, but a namespace whose owner is unknown is left alone.
      failure && check.name === "workflows" ? { ...check, run: () => Promise.reject(failure) } : check,
    );
    return await reconcile({ db, log, signal }, checks, randomUUID(), kind);
  } finally {
    await Promise.allSettled([db.end(), temporal.close()]);
  }
}
