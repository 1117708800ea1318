import { randomUUID } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { migrate } from "../../src/db/migrate.ts";
import { startPostgres } from "../../src/dev/stack/servers/postgres.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";

declare module "vitest" {
  interface ProvidedContext {
    templateDatabaseUrl: string;
  }
}

/** One Postgres for the run, whose migrated database is the template of every test's own. */
export default async function setUp(project: TestProject) {
  // A first download must not count against some test's timeout.
  await Promise.all([findTemporalBinary("cli", console.error), findTemporalBinary("test-server", console.error)]);

  const dataDir = await mkdtemp(join(tmpdir(), "holdfast-test-postgres-"));
  const postgres = await startPostgres({ dataDir, password: randomUUID(), fsync: false });
  async function tearDown() {
    await postgres.stop();
    await rm(dataDir, { recursive: true, force: true });
  }
  try {
    await migrate(postgres.url);
  } catch (error) {
    await tearDown();
    throw error;
  }
  project.provide("templateDatabaseUrl", postgres.url);
  return tearDown;
}
