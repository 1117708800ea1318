import { resolve } from "node:path";
import { Command, Option } from "commander";
import type { StackNetwork } from "../dev/stack/data-folder.ts";
import type { Endpoints } from "../dev/stack/endpoints.ts";
import { Lifetime } from "../dev/stack/lifetime.ts";
import { listenForStop, reportError } from "./process.ts";

type Flags = { dataDir?: string; network: StackNetwork; randomPorts?: true; worker: boolean; demo?: true; exit?: true };

function describeStack(endpoints: Endpoints, endpointsFile: string, flag: string): string {
  return `
Holdfast is ready (${process.uptime().toFixed(1)} s).
  Temporal     ${endpoints.temporal}, task queue ${endpoints.taskQueue}
  Temporal UI  ${endpoints.temporalUi}
  Console      ${endpoints.http}/pm-admin
  HTTP API     ${endpoints.http}/docs
  ${endpoints.sandbox ? `Sandbox      ${endpoints.sandbox}` : "Chain        TON's testnet"}
  Tokens and the database's URL are in ${endpointsFile}
  For another terminal: eval "$(${process.env.npm_command ? "npm run -s holdfast --" : "holdfast"} env${flag})"
`;
}

async function playDemo(endpoints: Endpoints & { sandbox: string }): Promise<void> {
  const { runDemo } = await import("../dev/demo/demo.ts");
  await runDemo(endpoints);
}

async function run(flags: Flags, lifetime: Lifetime): Promise<void> {
  const { loadEnvironment } = await import("../settings/environment.ts");
  const { startLocalStack } = await import("../dev/stack/stack.ts");
  const { usualDataDirs } = await import("../dev/stack/data-folder.ts");
  const { endpointsFile } = await import("../dev/stack/endpoints.ts");
  // The Postgres driver reads these by itself, and they are meant for some other server.
  for (const name of Object.keys(process.env)) if (/^PG[A-Z]/.test(name)) delete process.env[name];

  const { randomPorts = false, worker, network } = flags;
  const dataDir = resolve(flags.dataDir ?? usualDataDirs[network]);
  const progress = (line: string) => lifetime.signal.aborted || console.log(line);
  const endpoints = await startLocalStack(
    { dataDir, network, randomPorts, worker, env: loadEnvironment(), progress },
    lifetime,
  );
  const flag = flags.dataDir ? ` --data-dir '${dataDir}'` : network === "local" ? "" : ` --network ${network}`;
  console.log(describeStack(endpoints, endpointsFile(dataDir), flag));

  if (flags.demo && worker && !flags.exit) {
    // For whoever opens the console before the demo's own has run. If it fails, the console says that none has.
    void import("../dev/demo/books.ts").then(({ reconcile }) => reconcile(endpoints)).catch(() => {});
  }
  const { sandbox } = endpoints;
  if (flags.demo && !sandbox) console.log("The demo pays with the local chain's coins, so it is left out on testnet.");
  if (flags.demo && sandbox) {
    if (!worker) console.log('The demo waits for a worker: start one with "holdfast worker".');
    const demo = playDemo({ ...endpoints, sandbox });
    // A stack that stays up is worth more than its demo, whose failure is better looked into while it runs.
    const warn = (error: Error) => lifetime.signal.aborted || console.error(`The demo failed: ${error.message}`);
    await lifetime.until<unknown>(flags.exit ? demo : demo.catch(warn));
  }
  if (flags.exit) return;
  console.log("Press Ctrl-C to stop. The data is kept.");
  await lifetime.ended;
}

export const devCommand = new Command("dev")
  .description("run the whole local stack on loopback, until Ctrl-C")
  .option("--data-dir <folder>", "where the stack keeps all its data (default: .holdfast, or .holdfast-testnet)")
  .addOption(
    new Option("--network <name>", "the simulated chain, or TON's testnet through TONCENTER_URL")
      .choices(["local", "testnet"])
      .default("local"),
  )
  .option("--random-ports", "take any free ports instead of the usual ones")
  .option("--no-worker", 'leave the workflows to a separate "holdfast worker"')
  .option("--demo", "play a deal, a match and a requeue once the stack is ready")
  .option("--exit", "stop after the demo; the exit code says whether it worked")
  .action(async (flags: Flags, command: Command) => {
    if (flags.dataDir?.trim() === "") command.error("error: --data-dir needs a folder");
    const stopRequested = listenForStop();
    const lifetime = new Lifetime(stopRequested);
    try {
      await run(flags, lifetime);
    } catch (error) {
      // A part's death is the cause, and whatever then failed for lack of it is only a symptom.
      if (!stopRequested.aborted) reportError(lifetime.signal.reason ?? error);
      else if (flags.exit) reportError("Stopped before the end.");
      else console.log("\nStopping");
    } finally {
      await lifetime.stop(reportError);
    }
  });
