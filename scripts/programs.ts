import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

export const root = join(import.meta.dirname, "..");

const TIMEOUT_MILLISECONDS = 600_000;

export type Place = { cwd: string; env?: NodeJS.ProcessEnv };

/** Gives the program's standard output. Any exit code but the expected one is thrown, with all that it printed. */
export async function run([program = "", ...args]: string[], place: Place, expectedCode = 0): Promise<string> {
  const child = spawn(program, args, { ...place, stdio: ["ignore", "pipe", "pipe"], timeout: TIMEOUT_MILLISECONDS });
  const printed = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => (printed[name] += text));
  }
  const [code, signal] = await once(child, "close").catch((cause) => {
    throw new Error(`Cannot run ${program}. Is it installed and on PATH?`, { cause });
  });
  if (code === expectedCode) return printed.stdout;
  throw new Error(`${program} ${args.join(" ")} ended with ${signal ?? code}:\n${printed.stdout}${printed.stderr}`);
}

/** Runs the checks at once, lets each finish, and fails the process if any failed. */
export async function runChecks(checks: Record<string, () => Promise<unknown>>): Promise<void> {
  const results = await Promise.all(
    Object.entries(checks).map(async ([name, check]) => {
      try {
        await check();
        console.log(`ok: ${name} (at ${process.uptime().toFixed(0)} s)`);
        return true;
      } catch (error) {
        console.error(`FAILED: ${name}\n${(error as Error).message}`);
        return false;
      }
    }),
  );
  const failed = results.filter((passed) => !passed).length;
  console.log(`${results.length - failed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = 1;
}
