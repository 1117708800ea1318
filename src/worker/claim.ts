import { assertSchemaIsCurrent } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import { reassignNamespace } from "../runtime/ownership/claim.ts";
import { connectTemporal, type TemporalSettings, temporalSettings } from "../runtime/temporal/connection.ts";
import type { Environment } from "../settings/environment.ts";
import { databaseSettings } from "../settings/groups.ts";
import { readSettings } from "../settings/read.ts";

/** What `holdfast claim` does. */
export async function claimHere(env: Environment, options: { force: boolean }): Promise<TemporalSettings> {
  const settings = readSettings(env, { database: databaseSettings, temporal: temporalSettings });
  await assertSchemaIsCurrent(settings.database);
  const db = await openDatabase(settings.database);
  try {
    const { client, close } = await connectTemporal(settings.temporal);
    await reassignNamespace({ db, temporal: client, taskQueue: settings.temporal.taskQueue }, options).finally(close);
    return settings.temporal;
  } finally {
    await db.end();
  }
}
