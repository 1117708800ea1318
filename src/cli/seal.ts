import { Command } from "commander";

export const sealCommand = new Command("seal")
  .description("seal the transfers so far and print the chain's head, to be kept elsewhere")
  .option("--verify", "seal nothing, and check the whole chain; exits 1 if it is broken")
  .option("--expect <head>", "verify, and check that the chain still passes through a head printed earlier")
  .action(async ({ verify, expect }: { verify?: boolean; expect?: string }) => {
    const { withDatabase } = await import("./ledger-database.ts");
    const { seal } = await import("../ledger/api/index.ts");
    const { verifySeal } = await import("../ledger/api/index.ts");
    if (!verify && expect === undefined) return console.log(await withDatabase(seal));
    const { ok, head, breaks } = await withDatabase((db) => verifySeal(db, { expect }));
    for (const { message } of breaks) console.log(message);
    console.log(ok ? `The seal holds up to ${head}` : "The seal is broken");
    if (!ok) process.exitCode = 1;
  });
