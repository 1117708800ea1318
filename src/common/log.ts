import { type DestinationStream, type Logger, pino } from "pino";
import { redact, redactText } from "./redact.ts";

export type { Logger };

/** A deal's workflow and its transfers are named after it, so one search by `dealId` finds their lines too. */
function withDealId(fields: Record<string, unknown>): Record<string, unknown> {
  const dealId = fields.dealId ?? `${fields.workflowId} ${fields.transferId}`.match(/\bdeal:([\da-f-]{36})/)?.[1];
  return { ...fields, dealId };
}

/** JSON lines, by default on standard error, which leaves standard output to what a command prints. */
export function createLogger(
  level: string,
  destination: DestinationStream = pino.destination({ fd: 2, sync: true }),
): Logger {
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: {
        level: (label) => ({ level: label }),
        log: (fields) => redact(withDealId(fields)) as Record<string, unknown>,
      },
      // Pino's own would copy every field of an error. It takes an error's message for the line's where none is given.
      serializers: { err: (redacted: unknown) => redacted, msg: (message: unknown) => redactText(String(message)) },
    },
    destination,
  );
}
