import { join } from "node:path";
import { pino } from "pino";
import { createLogger, type Logger } from "../../common/log.ts";
import { openLogFile } from "./child.ts";

/** JSON lines in the data folder. The terminal gets one short line for each entry from `terminalLevel` up. */
export function createStackLogger(dataDir: string, level: string, terminalLevel: string): Logger {
  const file = pino.destination({ fd: openLogFile(join(dataDir, "logs", "holdfast.log")), sync: true });
  const terminal = {
    write(line: string) {
      const { level, time, pid, hostname, msg, err, ...details } = JSON.parse(line);
      const parts = [`${level}:`, msg, err?.message, Object.keys(details).length > 0 && JSON.stringify(details)];
      process.stderr.write(`${parts.filter(Boolean).join(" ")}\n`);
    },
  };
  return createLogger(
    level,
    pino.multistream([
      { level: "debug", stream: file },
      { level: terminalLevel, stream: terminal },
    ]),
  );
}
