import { existsSync } from "node:fs";
import { airtelChecks } from "./reference/airtel-replies.ts";
import type { Check } from "./reference/check.ts";
import { jettonSampleChecks } from "./reference/jetton-samples.ts";
import { momoSpecChecks } from "./reference/momo-spec.ts";
import { tonSampleChecks } from "./reference/ton-samples.ts";
import { tonSpecChecks } from "./reference/ton-spec.ts";

/** Checks Holdfast against providers' specifications and recorded replies, which are not part of the repository. */

const folder = process.argv[2];
if (!folder || !existsSync(folder)) {
  console.error("Usage: node scripts/check-reference.ts <folder that holds specs/ and samples/>");
  process.exit(2);
}

const checks: Check[] = [
  ...tonSampleChecks(folder),
  ...jettonSampleChecks(folder),
  ...tonSpecChecks(folder),
  ...momoSpecChecks(folder),
  ...airtelChecks(folder),
];
for (const { name, run } of checks) {
  try {
    console.log(`ok      ${name}: ${await run()}`);
  } catch (error) {
    console.log(`FAILED  ${name}: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
  }
}
