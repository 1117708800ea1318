import { openLedger } from "../../src/ledger/index.ts";

// Makes all the calls of each message at once, and replies with their results.
const ledger = await openLedger({ databaseUrl: process.argv[2] });
process.on("message", async (calls) => {
  const results = calls.map(([name, ...args]) =>
    ledger[name](...args).catch((error) => ({ code: error.code ?? error.message })),
  );
  process.send(await Promise.all(results));
});
process.on("disconnect", () => ledger.close());
process.send("ready");
