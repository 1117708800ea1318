import { DEFAULT_DATA_DIR } from "../dev/data-folder.ts";
import { findRunningStack } from "../dev/endpoints.ts";
import { pointAtStack } from "../dev/stack-environment.ts";
import { createLogger, type Logger } from "../log.ts";
import { type Environment, loadEnvironment } from "../settings/environment.ts";
import { logSettings } from "../settings/groups.ts";
import { readSettings } from "../settings/read.ts";

/** A command's settings and its logger. With no database named, it joins the local stack if that is running. */
export function commandContext(): { env: Environment; log: Logger } {
  const own = loadEnvironment();
  const stack = own.DATABASE_URL || own.DATABASE_URL_FILE ? undefined : findRunningStack(DEFAULT_DATA_DIR);
  const env = stack ? pointAtStack(own, stack.env) : own;
  return { env, log: createLogger(readSettings(env, { log: logSettings }).log.level) };
}
