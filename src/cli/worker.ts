import { Command } from "commander";
import { listenForStop, runUntilStopped } from "./process.ts";

export const workerCommand = new Command("worker")
  .description("run the workflows and their activities; SIGTERM drains")
  .action(async () => {
    const { commandContext } = await import("./environment.ts");
    const { startWorker } = await import("../worker/worker.ts");
    const { env, log } = commandContext();
    const stopRequested = listenForStop();
    const worker = await startWorker(env, log);
    log.info("The worker is up");
    await runUntilStopped(worker, stopRequested, log);
  });
