import { Command } from "commander";
import type { RescueFlags } from "./rescue.ts";

export const rescueCommand = new Command("rescue")
  .description("list or empty the wallets with the mnemonics alone, after a lost database or a leaked key")
  .requiredOption("--deals <file>", "a file of deal ids, one a line")
  .option("--to <address>", "where to send all that the wallets and the treasury hold")
  .option("--memo <text>", "the comment that this address needs")
  .option("--yes", "really send; without it nothing moves")
  .option("--receipts <folder>", "where to write a receipt for each deal", "rescue-receipts")
  .action(async (flags: RescueFlags, command: Command) => {
    if (!flags.to && (flags.yes || flags.memo)) command.error("error: --yes and --memo need --to");
    const { rescue } = await import("./rescue.ts");
    if (!(await rescue(flags))) process.exitCode = 1;
  });
