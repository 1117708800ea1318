import { NAMESPACE } from "../../src/dev/stack/environment.ts";
import type { Lifetime } from "../../src/dev/stack/lifetime.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { prepareNamespace, startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import type { Bench } from "../support/part.ts";

/** `processes` names their pid files in the data folder. */
type Temporal = { address: string; profileFile: string; uiUrl: string; processes: string[] };

async function startDevServer(bench: Bench, dataDir: string, lifetime: Lifetime): Promise<Temporal> {
  const { path: binary } = await findTemporalBinary("cli", bench.progress);
  const server = await lifetime.start(startTemporalServer({ binary, dataDir, signal: lifetime.signal }));
  await prepareNamespace(server.address, NAMESPACE);
  return { ...server, processes: ["temporal"] };
}

async function startCluster(bench: Bench, dataDir: string, lifetime: Lifetime): Promise<Temporal> {
  // By URL, which keeps the type checker out of test/.
  const { startTemporalCluster } = await import(new URL("../../test/cluster/temporal.ts", import.meta.url).href);
  const problems: string[] = [];
  bench.defer(() => problems.map((problem) => bench.progress(problem)));
  const { address, profileFile } = await startTemporalCluster({ dataDir, lifetime, problems });
  const processes = ["temporal-1", "temporal-2", "temporal-postgres/postgres"];
  return { address, profileFile, uiUrl: "", processes };
}

export function startTemporal(bench: Bench, dataDir: string, lifetime: Lifetime): Promise<Temporal> {
  return (bench.isOnCluster ? startCluster : startDevServer)(bench, dataDir, lifetime);
}
