import { execFile } from "node:child_process";
import { randomBytes, randomInt } from "node:crypto";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { startChild } from "../../src/dev/stack/child.ts";
import { freePort, LOOPBACK } from "../../src/dev/stack/ports.ts";
import { startPostgres } from "../../src/dev/stack/servers/postgres.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { environmentOf, root } from "../deploy/compose-file.ts";
import { type Context, supervise } from "../drill/supervise.ts";
import { startBalancer } from "./balancer.ts";
import { temporalPrograms } from "./programs.ts";

const NODES = ["temporal-1", "temporal-2"];
const PORT_VARIABLES = ["FRONTEND", "HISTORY", "MATCHING", "WORKER"]
  .flatMap((service) => [`${service}_GRPC_PORT`, `${service}_MEMBERSHIP_PORT`])
  .concat("FRONTEND_HTTP_PORT");

/** Temporal stores a member's port as a smallint, so the ports that the kernel hands out are too high. */
async function lowPorts(count: number): Promise<string[]> {
  const ports = [];
  for (let port = randomInt(20_000, 30_000); ports.length < count; port++) {
    if ((await freePort(port)) === port) ports.push(String(port));
  }
  return ports;
}

/**
 * Compose's Temporal as two server processes behind a load balancer, on a Postgres of their own. It takes Compose's
 * variables and scripts as they are, but for the hosts, ports and paths of the containers.
 */
export async function startTemporalCluster(context: Context) {
  const { dataDir, lifetime } = context;
  const { signal } = lifetime;
  const folder = join(dataDir, "temporal-postgres");
  mkdirSync(folder);
  symlinkSync((await findTemporalBinary("cli", console.log)).path, join(folder, "temporal"));
  const PATH = [temporalPrograms(), folder, process.env.PATH].join(delimiter);
  const [password, TEMPORAL_DB_PASSWORD] = [0, 1].map(() => randomBytes(16).toString("hex"));
  const variablesOf = (service: string, places = {}) => ({
    ...environmentOf(service, { POSTGRES_PASSWORD: password, TEMPORAL_DB_PASSWORD }),
    ...{ PATH, HOME: folder, ...places },
  });
  const run = (env, program: string, ...args: string[]) =>
    promisify(execFile)(program, args, { cwd: root, env, signal });

  const { url } = await lifetime.start(startPostgres({ dataDir: folder, password, fsync: true, signal }));
  const { port } = new URL(url);
  const init = ["--set=ON_ERROR_STOP=1", "--file=deploy/temporal-postgres-init.sql", url];
  await run(variablesOf("temporal-postgres"), "psql", ...init);
  await run(variablesOf("temporal-schema", { SQL_HOST: LOOPBACK, SQL_PORT: port }), "sh", "deploy/temporal-schema.sh");

  const ports = await lowPorts(NODES.length * PORT_VARIABLES.length);
  const nodes = [];
  for (const name of NODES) {
    const env = variablesOf("temporal", {
      ...Object.fromEntries(PORT_VARIABLES.map((variable) => [variable, ports.pop()])),
      ...{ POSTGRES_SEEDS: LOOPBACK, DB_PORT: port, BIND_ON_IP: LOOPBACK },
    });
    env.DYNAMIC_CONFIG_FILE_PATH = join(root, env.DYNAMIC_CONFIG_FILE_PATH);
    const program = { command: "temporal-server", args: ["start"], env, stopSignal: "SIGTERM" } as const;
    const start = () => startChild({ ...program, name, dataDir, signal }, /Starting to serve on frontend listener/);
    nodes.push({ ...(await supervise(context, name, start)), port: Number(env.FRONTEND_GRPC_PORT) });
  }

  const { address, close } = await startBalancer(() => nodes.filter((node) => node.isUp()).map((node) => node.port));
  lifetime.onStop(close);
  await run(variablesOf("temporal-namespace", { TEMPORAL_ADDRESS: address }), "sh", "deploy/temporal-namespace.sh");
  const profileFile = join(folder, "temporal.toml");
  writeFileSync(profileFile, `[profile.default]\naddress = "${address}"\n`);
  return { nodes, address, profileFile };
}
