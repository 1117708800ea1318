import { inspect } from "node:util";
import type { Logger } from "../common/log.ts";
import { redact, redactText } from "../common/redact.ts";

/**
 * Aborted by Ctrl-C, SIGTERM or a closed terminal. A repeat changes nothing: under `npm run`, one Ctrl-C arrives
 * twice, from the terminal and from npm.
 */
export function listenForStop(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => controller.abort());
  // A closed terminal or pipe must not cut the shutdown short.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  return controller.signal;
}

/** Above what the server and the worker allow their own work, and below the grace period in docker-compose.yml. */
export const STOP_SECONDS = 35;

/** Runs a started service until a signal asks it to drain, or until it dies. */
export async function runUntilStopped(
  service: { stop(): Promise<void>; stopped?: Promise<void> },
  stopRequested: AbortSignal,
  log: Logger,
): Promise<void> {
  // Node's own report would print every field of the error, a query's values among them.
  function die(error: unknown): never {
    log.fatal({ err: error }, "The process cannot go on");
    process.exit(1);
  }
  process.on("uncaughtException", die);
  await new Promise((resolve) => {
    if (stopRequested.aborted) resolve(undefined);
    stopRequested.addEventListener("abort", resolve);
    service.stopped?.then(resolve, die);
  });
  log.info("Draining");
  const overdue = new Error(`The drain took more than ${STOP_SECONDS} s. Unfinished work goes to another process.`);
  setTimeout(die, STOP_SECONDS * 1000, overdue);
  await service.stop().catch(die);
  log.info("Stopped");
}

export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a host with several addresses as one error for each, with no message of its own.
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  const { syscall, address, port, hostname, code } = error as unknown as Record<string, unknown>;
  if (syscall !== "connect" && syscall !== "getaddrinfo") return error.message;
  return `Cannot reach ${hostname ?? [address, port].filter(Boolean).join(":")} (${code}). Check DATABASE_URL.`;
}

/** Prints what went wrong, with its stack only under LOG_LEVEL=debug, and makes the exit code 1. */
export function reportError(error: unknown): void {
  const text = process.env.LOG_LEVEL === "debug" ? inspect(redact(error), { depth: null }) : describeError(error);
  process.stderr.write(`holdfast: ${redactText(text)}\n`);
  process.exitCode = 1;
}

/** Ends once the output is written, even if a failed start has left a connection open. */
export async function exit(): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write("", resolve));
  process.exit();
}
