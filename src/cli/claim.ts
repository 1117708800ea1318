import { Command } from "commander";

export const claimCommand = new Command("claim")
  .description("make TEMPORAL_TASK_QUEUE this deployment's task queue; the next worker to start moves the work there")
  .option("--force", "also take the Temporal namespace from another database, which must be gone for good")
  .action(async ({ force = false }: { force?: boolean }) => {
    const { commandContext } = await import("./environment.ts");
    const { claimHere } = await import("../worker/claim.ts");
    const { namespace, taskQueue } = await claimHere(commandContext().env, { force });
    console.log(
      `This database owns the namespace "${namespace}", on the task queue "${taskQueue}". Start the workers.`,
    );
  });
