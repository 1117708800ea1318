import { Command } from "commander";
import type { PooledLedger } from "../ledger/ledger.ts";

async function withLedger<Result>(work: (ledger: PooledLedger) => Promise<Result>): Promise<Result> {
  const { withDatabase } = await import("./ledger-database.ts");
  const { createLedger } = await import("../ledger/ledger.ts");
  return withDatabase((db) => work(createLedger(db)));
}

export const ledgerCommand = new Command("ledger").description("work out balances from the entries");

ledgerCommand
  .command("balance <account> <asset>")
  .description("add up one ledger balance from the entries alone")
  .option("--at <time>", "as it was at this ISO 8601 time")
  .action(async (account: string, asset: string, options: { at?: string }) => {
    const { parseInput } = await import("../common/input.ts");
    const { balanceInput } = await import("../ledger/api/index.ts");
    const { at } = parseInput(balanceInput, { account, asset, ...options });
    console.log(`${await withLedger((ledger) => ledger.balanceFromEntries(account, asset, { at }))}`);
  });

ledgerCommand
  .command("rebuild")
  .description("make account_balances agree with the entries and open holds; safe while the service runs")
  .action(async () => {
    const { accounts, corrected } = await withLedger((ledger) => ledger.rebuildBalances());
    for (const { account, asset } of corrected) console.log(`Corrected ${JSON.stringify(account)} in ${asset}`);
    console.log(`Accounts checked: ${accounts}. Balances corrected: ${corrected.length}`);
  });
