import { pipeline } from "node:stream/promises";
import { Command, Option } from "commander";

const BAR_CELLS = 30;

function drawProgress(done: bigint, total: bigint): void {
  const filled = Number((done * BigInt(BAR_CELLS)) / total);
  const bar = "#".repeat(filled).padEnd(BAR_CELLS, "-");
  process.stderr.write(`\r[${bar}] ${done} of ${total} transfers${done === total ? "\n" : ""}`);
}

export const exportCommand = new Command("export")
  .description("write the ledger's journal to standard output")
  .addOption(new Option("--format <format>").choices(["hledger", "csv"]).makeOptionMandatory())
  .option("--from <time>", "only transfers from this date (UTC) or time on")
  .option("--to <time>", "only transfers before this date (UTC) or time")
  .option("--book <id>", "only this book's transfers")
  .action(async ({ format, ...flags }: { format: "hledger" | "csv" }) => {
    const { parseInput } = await import("../common/input.ts");
    const { withDatabase } = await import("./ledger-database.ts");
    const { exportFilter, exportJournal } = await import("../ledger/api/index.ts");
    const { exportFormats } = await import("../ledger/api/index.ts");
    const filter = parseInput(exportFilter, flags);
    // Where the journal itself goes to the terminal, a bar would only break up its lines.
    const onProgress = process.stderr.isTTY && !process.stdout.isTTY ? drawProgress : undefined;
    // The pipeline reports a failed write. Slonik's logger has a listener that would crash on one, such as a full disk.
    process.stdout.removeAllListeners("error").on("error", () => {});
    try {
      await withDatabase((db) =>
        pipeline(exportJournal(db, exportFormats[format], { ...filter, onProgress }), process.stdout, { end: false }),
      );
    } catch (error) {
      // The reader, such as `head`, has had enough.
      if ((error as NodeJS.ErrnoException).code !== "EPIPE") throw error;
    }
  });
