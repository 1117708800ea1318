#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command } from "commander";
import { apiKeyCommand, operatorCommand } from "./access.ts";
import { claimCommand } from "./claim.ts";
import { devCommand } from "./dev.ts";
import { doctorCommand } from "./doctor/command.ts";
import { envCommand } from "./env.ts";
import { exportCommand } from "./export.ts";
import { keygenCommand } from "./keygen.ts";
import { keysCommand } from "./keys.ts";
import { ledgerCommand } from "./ledger.ts";
import { migrateCommand } from "./migrate.ts";
import { exit, reportError } from "./process.ts";
import { reconcileCommand } from "./reconcile.ts";
import { rescueCommand } from "./rescue/command.ts";
import { sealCommand } from "./seal.ts";
import { serveCommand } from "./serve.ts";
import { workerCommand } from "./worker.ts";

// Those of our dependencies, about which a user can do nothing, and which would break up the JSON logs.
process.noDeprecation = true;

const { version, description } = createRequire(import.meta.url)("holdfast/package.json");
const program = new Command("holdfast").description(description).version(version);

// A command imports what it needs when it runs, so that none pays for the modules of another.
for (const command of [
  devCommand,
  envCommand,
  keygenCommand,
  doctorCommand,
  workerCommand,
  serveCommand,
  migrateCommand,
  exportCommand,
  sealCommand,
  ledgerCommand,
  reconcileCommand,
  claimCommand,
  operatorCommand,
  apiKeyCommand,
  keysCommand,
  rescueCommand,
])
  program.addCommand(command);

program.hook("preAction", async (_, command) => {
  if ([envCommand, keygenCommand, doctorCommand].includes(command)) return;
  const { warnOfMisspelt } = await import("./environment.ts");
  // A .env that cannot be read is for the command to report, with its own exit code.
  await warnOfMisspelt([workerCommand, serveCommand].includes(command)).catch(() => {});
});

try {
  await program.parseAsync();
} catch (error) {
  reportError(error);
}
await exit();
