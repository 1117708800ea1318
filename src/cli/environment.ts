import { createLogger, type Logger } from "../common/log.ts";
import { usualDataDirs } from "../dev/stack/data-folder.ts";
import { type Endpoints, findFirstRunningStack } from "../dev/stack/endpoints.ts";
import { pointAtStack } from "../dev/stack/environment.ts";
import { type Environment, loadEnvironment } from "../settings/environment.ts";
import { logSettings } from "../settings/groups.ts";
import { findMisspelt } from "../settings/misspelt.ts";

/** With no database named, a stack that is running. After `holdfast env`, that stack, while its database is the one named. */
function stackToJoin({ DATABASE_URL, DATABASE_URL_FILE, HOLDFAST_DATA_DIR }: Environment): Endpoints | undefined {
  if (DATABASE_URL_FILE || (DATABASE_URL && !HOLDFAST_DATA_DIR)) return undefined;
  const { endpoints } =
    findFirstRunningStack(HOLDFAST_DATA_DIR ? [HOLDFAST_DATA_DIR] : Object.values(usualDataDirs)) ?? {};
  return !DATABASE_URL || DATABASE_URL === endpoints?.database ? endpoints : undefined;
}

/** A command's settings and its logger. */
export function commandContext(): { env: Environment; log: Logger } {
  const own = loadEnvironment();
  const stack = stackToJoin(own);
  const env = stack ? pointAtStack(own, stack.env) : own;
  // A bad level is reported with the rest of the command's settings.
  return { env, log: createLogger(logSettings.safeParse(env).data?.level ?? "info") };
}

/** A warning and no refusal, since the variable may be another program's. A server's goes into its JSON log. */
export async function warnOfMisspelt(isServer: boolean): Promise<void> {
  for (const message of await findMisspelt(loadEnvironment())) {
    if (isServer) createLogger("warn").warn(message);
    else console.error(`holdfast: ${message}`);
  }
}
