import { assertSchemaIsCurrent } from "../../db/migrate.ts";
import { type Database, openDatabase } from "../../db/pool.ts";
import { isWritable } from "../../db/writable.ts";
import { countWorkers } from "../../oversight/metrics/workers.ts";
import { assertOwnsNamespace } from "../../runtime/ownership/claim.ts";
import { connectTemporal, temporalSettings } from "../../runtime/temporal/connection.ts";
import type { Environment } from "../../settings/environment.ts";
import { databaseSettings } from "../../settings/groups.ts";
import { readSettings } from "../../settings/read.ts";
import { failed, type Outcome, ok, warning } from "./result.ts";

const CALL_TIMEOUT_MILLISECONDS = 10_000;

export async function openCurrentDatabase(env: Environment) {
  const { database } = readSettings(env, { database: databaseSettings });
  await assertSchemaIsCurrent(database);
  return openDatabase({ ...database, poolSize: 2 });
}

export async function checkPostgres(db: Database & { warnings: string[] }): Promise<Outcome> {
  if (!(await isWritable(db))) return failed("It is read-only.", "Point DATABASE_URL at the primary.");
  const [risk] = db.warnings;
  return risk ? warning(`${risk}.`, "Change that before it holds real money.") : ok("It answers, and is migrated.");
}

export async function checkTemporal(env: Environment, db: Database | null): Promise<Outcome> {
  const { temporal: settings } = readSettings(env, { temporal: temporalSettings });
  const { namespace, taskQueue } = settings;
  const { client, close } = await connectTemporal(settings);
  try {
    await client.withDeadline(Date.now() + CALL_TIMEOUT_MILLISECONDS, () =>
      client.workflowService.describeNamespace({ namespace }),
    );
    if (db) await assertOwnsNamespace({ db, temporal: client, taskQueue });
    const workers = await countWorkers(client, taskQueue, CALL_TIMEOUT_MILLISECONDS);
    const found = `The namespace "${namespace}" answers`;
    return workers > 0
      ? ok(`${found}, and workers are on the task queue "${taskQueue}".`)
      : warning(`${found}, but no worker is on the task queue "${taskQueue}".`, 'Start one with "holdfast worker".');
  } finally {
    await close();
  }
}
