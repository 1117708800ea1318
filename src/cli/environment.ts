import { createLogger, type Logger } from "../common/log.ts";
import { DEFAULT_DATA_DIR } from "../dev/stack/data-folder.ts";
import { findRunningStack } from "../dev/stack/endpoints.ts";
import { pointAtStack } from "../dev/stack/environment.ts";
import { type Environment, loadEnvironment } from "../settings/environment.ts";
import { logSettings } from "../settings/groups.ts";

/** A command's settings and its logger. With no database named, it joins the local stack if that is running. */
export function commandContext(): { env: Environment; log: Logger } {
  const own = loadEnvironment();
  const stack = own.DATABASE_URL || own.DATABASE_URL_FILE ? undefined : findRunningStack(DEFAULT_DATA_DIR);
  const env = stack ? pointAtStack(own, stack.env) : own;
  // A bad level is reported with the rest of the command's settings.
  return { env, log: createLogger(logSettings.safeParse(env).data?.level ?? "info") };
}
