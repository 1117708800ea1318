import { type LogLevel, makeTelemetryFilterString, Runtime, type Logger as TemporalLogger } from "@temporalio/worker";
import type { Logger } from "../common/log.ts";

// The SDK's INFO is its own bookkeeping, such as each change of the worker's state.
const levels = { TRACE: "trace", DEBUG: "trace", INFO: "debug", WARN: "warn", ERROR: "error" } as const;

/** A refused start, such as a second tap on a stake, fails its workflow. Only the stack's text leaves the sandbox. */
function isRefusedStart(message: string, error: unknown): boolean {
  return message === "Workflow failed" && String((error as Error | undefined)?.stack).startsWith("ApplicationFailure");
}

function adapt(log: Logger): TemporalLogger {
  const write = (level: LogLevel, message: string, { error, taskToken: _, ...meta }: Record<string, unknown> = {}) =>
    log[isRefusedStart(message, error) ? "debug" : levels[level]]({ ...meta, err: error }, message);
  return {
    log: write,
    trace: (message, meta) => write("TRACE", message, meta),
    debug: (message, meta) => write("DEBUG", message, meta),
    info: (message, meta) => write("INFO", message, meta),
    warn: (message, meta) => write("WARN", message, meta),
    error: (message, meta) => write("ERROR", message, meta),
  };
}

const prometheusConventions = { countersTotalSuffix: true, unitSuffix: true, useSecondsForDurations: true };

let installed = false;

/** Sends the SDK's logs through ours, and leaves signals to the command that started the worker. */
export function installRuntime(log: Logger, metricsAddress: string | null = null): void {
  if (installed) return;
  installed = true;
  Runtime.install({
    logger: adapt(log),
    shutdownSignals: [],
    telemetryOptions: {
      logging: { forward: {}, filter: makeTelemetryFilterString({ core: "WARN", other: "ERROR" }) },
      ...(metricsAddress && { metrics: { prometheus: { bindAddress: metricsAddress, ...prometheusConventions } } }),
    },
  });
}
