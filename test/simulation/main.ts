import { Command, InvalidArgumentError } from "commander";
import setUp from "../support/global-setup.ts";
import { simulate, tour } from "./simulate.ts";

const wholeNumber = (least: number) => (text: string) => {
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from ${least} to 999999999.`);
};

const options = new Command("npm run simulate --")
  .description("Plays seeded deals and matches under faults, and checks every payment against an independent model")
  .requiredOption("--seed <number>", "chooses the scenario and its faults", wholeNumber(0))
  .option("--deals <number>", "how many deals", wholeNumber(tour.deals), tour.deals)
  .option("--matches <number>", "how many matches", wholeNumber(tour.matches), tour.matches)
  .option("--batch <number>", "play only this batch of the run", wholeNumber(1))
  .option("--timeout-seconds <number>", "the bound on each wait", wholeNumber(1), 300)
  .parse()
  .opts();

const interruption = Promise.withResolvers<never>();
interruption.promise.catch(() => {});
for (const signal of ["SIGINT", "SIGTERM"])
  process.once(signal, () => interruption.reject(new Error(`Got ${signal}.`)));

const startedAt = Date.now();
const provided = new Map<string, string>();
const tearDown = await setUp({ provide: (name, value) => provided.set(name, value) });
const templateUrl = provided.get("templateDatabaseUrl");
try {
  const counts = [
    ...(await simulate({ ...options, templateUrl, interrupted: interruption.promise, report: console.log })),
  ].sort();
  for (const [name, count] of counts) console.log(`${String(count).padStart(7)}  ${name}`);
  const faults = counts.filter(([name]) => /^(activity|network|caller|database):/.test(name));
  const total = faults.reduce((sum, [, count]) => sum + count, 0);
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  console.log(`Seed ${options.seed}: ${total} faults, and no money lost or doubled, in ${seconds} s`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
await tearDown();
// After a failure, scenarios that were cut short still hold timers.
process.exit();
