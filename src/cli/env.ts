import { Command, Option } from "commander";

export const envCommand = new Command("env")
  .description('print the running local stack\'s variables, for eval "$(holdfast env)"')
  .option("--data-dir <folder>", "the stack's data folder, if it is not the usual one")
  .addOption(new Option("--network <name>", "which stack, if both are running").choices(["local", "testnet"]))
  .action(async ({ dataDir, network }: { dataDir?: string; network?: "local" | "testnet" }) => {
    const { usualDataDirs } = await import("../dev/stack/data-folder.ts");
    const { findFirstRunningStack } = await import("../dev/stack/endpoints.ts");
    const { shellExports } = await import("../dev/stack/shell.ts");
    const folder = dataDir ?? (network && usualDataDirs[network]);
    const stack = findFirstRunningStack(folder ? [folder] : Object.values(usualDataDirs));
    if (!stack) {
      throw new Error(
        `No local stack is ready in ${folder ?? usualDataDirs.local}. Run "npm start" in another terminal, and wait for it.`,
      );
    }
    console.log(shellExports(stack.dataDir, stack.endpoints));
  });
