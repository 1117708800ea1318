import { randomUUID } from "node:crypto";
import { migrate } from "../../src/db/migrate.ts";
import { Lifetime } from "../../src/dev/stack/lifetime.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { prepareNamespace, startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import { connectTemporal } from "../../src/runtime/temporal/connection.ts";
import { startSystemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import { formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { queryOnce } from "../support/postgres.ts";
import { repeat, until } from "../workflows/deals.ts";
import { temporaryFolder } from "../workflows/rig.ts";
import { compare, type Side } from "./compare.ts";

/** A Temporal with this many running workflows, which no worker serves, and a database in which they are open. */
async function prepare(bench: Bench, open: number): Promise<Side> {
  bench.progress(`starting ${formatNumber(open)} workflows`);
  const [url, dataDir] = [await bench.createDatabase(), await temporaryFolder(bench)];
  const lifetime = new Lifetime(new AbortController().signal);
  bench.defer(() => lifetime.stop(console.error));
  const { path: binary } = await findTemporalBinary("cli", bench.progress);
  const { address } = await lifetime.start(startTemporalServer({ binary, dataDir, signal: lifetime.signal }));
  await Promise.all([migrate(url), prepareNamespace(address, "default")]);
  const { client, close } = await connectTemporal({ connectionOptions: { address }, namespace: "default" });
  lifetime.onStop(close);

  await startSystemWorkflows(client, "bench", false);
  const runs = await repeat(open, 16, () =>
    client.workflow.start("deal", { workflowId: `deal:${randomUUID()}`, taskQueue: "bench" }),
  );
  await queryOnce(
    url,
    "INSERT INTO open_workflows (workflow_id, run_id) SELECT * FROM unnest($1::text[], $2::text[])",
    [runs.map(({ workflowId }) => workflowId), runs.map(({ firstExecutionRunId }) => firstExecutionRunId)],
  );
  await queryOnce(url, "ANALYZE");
  await until(
    "Temporal to list them",
    async () => (await client.workflow.count("WorkflowType = 'deal'")).count >= open,
    1000,
  );
  return { url, argument: address };
}

export const workflowCheck: Part = {
  name: "workflow-check",
  summary: "the minutely check with 100,000 open workflows, against 10,000",
  async run(bench) {
    const size = bench.size ?? (bench.isQuick ? 200 : 100_000);
    const sides = [await prepare(bench, Math.ceil(size / 10)), await prepare(bench, size)];
    return compare("workflows", sides, bench.isQuick ? 1 : 3, [
      { field: "peakMebibytes", name: "Peak memory", unit: " MiB", atMost: 1.5 },
      { field: "calls", name: "List calls" },
      { field: "rows", name: "Rows read" },
      { field: "seconds", name: "Time", unit: " s" },
    ]);
  },
};
