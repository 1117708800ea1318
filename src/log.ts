import { type Logger, pino } from "pino";

export type { Logger };

/** JSON lines on standard error, which leaves standard output to what a command prints. */
export function createLogger(level: string): Logger {
  return pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    pino.destination({ fd: 2, sync: true }),
  );
}
