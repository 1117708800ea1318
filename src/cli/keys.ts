import { Command } from "commander";

const standings = {
  current: "It is TON_MNEMONIC, and signs for new deals and the treasury.",
  previous: "It is still needed in TON_PREVIOUS_MNEMONICS.",
  spent: "It is no longer needed. Keep a copy offline, for coins that come late.",
  retired: "The workers no longer have it.",
  missed: "The workers no longer have it, and it is needed again in TON_PREVIOUS_MNEMONICS.",
};

export const keysCommand = new Command("keys")
  .description("show what each signing key still guards; it needs Postgres, and no mnemonic")
  .option("--json", "print JSON")
  .action(async ({ json }: { json?: boolean }) => {
    const { withDatabase } = await import("./ledger-database.ts");
    const { describeCustody, readCustody } = await import("../rails/ton/index.ts");
    const { toJson } = await import("../common/json.ts");
    const keys = await withDatabase((db) => readCustody(db));
    if (json) return console.log(toJson(keys));
    for (const key of keys) {
      const { keyId, status, wallets, treasuryAddress, isNeeded } = key;
      const standing = (
        {
          current: "current",
          previous: isNeeded ? "previous" : "spent",
          retired: isNeeded ? "missed" : "retired",
        } as const
      )[status];
      console.log(`${keyId}  ${status}\n  Wallets: ${wallets}, with ${describeCustody(key)}.`);
      console.log(`  Treasury wallet: ${treasuryAddress ?? "none"}\n  ${standings[standing]}`);
    }
    if (keys.length === 0) console.error("No worker has started with a mnemonic yet.");
  });
