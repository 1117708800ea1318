import { resolve } from "node:path";
import { Command } from "commander";
import { ledgerParts } from "./ledger/parts.ts";
import { reconciliation } from "./oversight/reconciliation.ts";
import { workflowCheck } from "./oversight/workflow-check.ts";
import { formatTable, isMissed } from "./support/figures.ts";
import { describeHardware } from "./support/hardware.ts";
import type { Bench, Part } from "./support/part.ts";
import { createDatabase, inspectServer, startOwnPostgres } from "./support/postgres.ts";
import { workflowParts } from "./workflows/parts.ts";

const parts: Part[] = [...ledgerParts, ...workflowParts, reconciliation, workflowCheck];

type Options = {
  databaseUrl?: string;
  pgledgerUrl?: string;
  quick?: boolean;
  cluster?: boolean;
  cpuProf?: string;
  size?: number;
};

const cleanUps: (() => unknown)[] = [];
const defer: Bench["defer"] = (cleanUp) => void cleanUps.push(cleanUp);

async function cleanUpTo(depth: number): Promise<void> {
  while (cleanUps.length > depth) {
    try {
      await cleanUps.pop()?.();
    } catch (error) {
      console.error(`Could not clean up: ${error}`);
    }
  }
}

function partNamed(name: string): Part {
  const part = parts.find((each) => each.name === name);
  return part ?? program.error(`There is no part ${name}. Choose from ${parts.map((each) => each.name).join(", ")}`);
}

function sizeOf(text: string): number {
  return /^[1-9]\d+$/.test(text) ? Number(text) : program.error("--size must be a whole number from 10 up");
}

async function run(names: string[], options: Options): Promise<void> {
  const { databaseUrl, pgledgerUrl, quick = false, cluster = false, cpuProf, size } = options;
  const chosen = names.length > 0 ? names.map(partNamed) : parts;
  if (pgledgerUrl && !databaseUrl) program.error("--pgledger-url needs a --database-url on the same server");
  console.log(describeHardware());
  const serverUrl = databaseUrl ?? (await startOwnPostgres(defer));
  const server = await inspectServer(serverUrl);
  if (pgledgerUrl && (await inspectServer(pgledgerUrl)).identity !== server.identity) {
    program.error("--pgledger-url and --database-url must be on the same server");
  }
  console.log(server.description);
  if (cluster) console.log("Temporal is a cluster of two servers on Postgres");
  if (quick) console.log("A quick run: its figures are not worth quoting");

  const bench: Bench = {
    createDatabase: () => createDatabase(serverUrl, defer),
    defer,
    progress: (message) => console.error(`  ${message}`),
    isQuick: quick,
    isOnCluster: cluster,
    profileFolder: cpuProf && resolve(cpuProf),
    size,
    pgledgerUrl,
  };
  for (const part of chosen) {
    console.log(`\n${part.name}: ${part.summary}`);
    const depth = cleanUps.length;
    const figures = await part.run(bench);
    console.log(formatTable(figures));
    if (!quick && figures.some(isMissed)) process.exitCode = 1;
    await cleanUpTo(depth);
  }
}

const program: Command = new Command("npm run bench --")
  .description("Measures Holdfast against its targets, and exits 1 if one is missed")
  .argument("[part...]", "the parts to run; all by default")
  .option("--database-url <url>", "make and drop the databases on this server, and start no Postgres")
  .option("--pgledger-url <url>", "also measure the pgledger in this database, which keeps the rows that it is given")
  .option("--cluster", "use two real Temporal servers on Postgres; the first run builds them with Go")
  .option("--cpu-prof <folder>", "write the workers' CPU profiles there, which slows them down")
  .option("--quick", "short rounds and small sizes, only to see that it runs")
  .option(
    "--size <count>",
    "for reconciliation and workflow-check: the larger side's finished deals or open workflows",
    sizeOf,
  )
  .addHelpText("after", `\nParts:\n${parts.map((part) => `  ${part.name.padEnd(16)}${part.summary}`).join("\n")}`)
  .action(run);

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => void cleanUpTo(0).finally(() => process.exit(130)));
}

try {
  await program.parseAsync();
} finally {
  await cleanUpTo(0);
}
