import { inspect } from "node:util";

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

/** Runs a started service until a signal asks it to drain, or until it dies. */
export async function runUntilStopped(
  service: { stop(): Promise<void>; stopped?: Promise<void> },
  stopRequested: AbortSignal,
): Promise<void> {
  await new Promise((resolve, reject) => {
    if (stopRequested.aborted) resolve(undefined);
    stopRequested.addEventListener("abort", resolve);
    service.stopped?.then(resolve, reject);
  });
  await service.stop();
}

function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a host with several addresses as one error for each, with no message of its own.
  if (error instanceof AggregateError && !error.message) return describeError(error.errors[0]);
  const { syscall, address, port, hostname, code } = error as unknown as Record<string, unknown>;
  if (syscall !== "connect" && syscall !== "getaddrinfo") return error.message;
  return `Cannot reach ${hostname ?? [address, port].filter(Boolean).join(":")} (${code}). Check DATABASE_URL.`;
}

/** Prints what went wrong, with its stack only under LOG_LEVEL=debug, and makes the exit code 1. */
export function reportError(error: unknown): void {
  process.stderr.write(`holdfast: ${process.env.LOG_LEVEL === "debug" ? inspect(error) : describeError(error)}\n`);
  process.exitCode = 1;
}

/** Ends once the output is written, even if a failed start has left a connection open. */
export async function exit(): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write("", resolve));
  process.exit();
}
