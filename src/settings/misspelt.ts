import { readdirSync } from "node:fs";
import { closest, distance } from "fastest-levenshtein";
import { z } from "zod";
import { type Environment, isSecret, presentValues } from "./environment.ts";

/** Those that no group of ours reads: Temporal's standard ones, the local stack's and Compose's. */
const readElsewhere = [
  ...["ADDRESS", "NAMESPACE", "TASK_QUEUE", "API_KEY", "CONFIG_FILE", "PROFILE", "TLS", "TLS_SERVER_NAME"],
  ...["CLIENT_CERT", "CLIENT_KEY", "SERVER_CA_CERT"].flatMap((name) => [`TLS_${name}_PATH`, `TLS_${name}_DATA`]),
  ...["TLS_DISABLE_HOST_VERIFICATION", "CLI_PATH", "TEST_SERVER_PATH", "DB_PASSWORD", "RETENTION_DAYS"],
]
  .map((name) => `TEMPORAL_${name}`)
  .concat(["URL", "SANDBOX_URL", "DATA_DIR", "DB_PASSWORD"].map((name) => `HOLDFAST_${name}`))
  .concat("POSTGRES_PASSWORD", "WORKER_COUNT", "API_PUBLISH");

/** No other program is likely to own a name that begins like this. */
const ownPrefix = /^(TON|TONCENTER|USDT|DEAL|COMMISSION|PAYOUT|STAKE|MOMO|AIRTEL|APPROVAL|DAILY_LIMIT)_/;

function namesIn(group: unknown): string[] {
  if (group instanceof z.ZodPipe) return namesIn(group.in);
  return group instanceof z.ZodObject ? Object.keys(group.shape) : [];
}

/** Read off this folder's groups, so that a new setting is known without a second list. */
async function knownSettings(): Promise<string[]> {
  const files = readdirSync(import.meta.dirname).filter((file) => /(?<!\.d)\.[jt]s$/.test(file));
  const modules: object[] = await Promise.all(files.map((file) => import(new URL(file, import.meta.url).href)));
  return [...modules.flatMap(Object.values).flatMap(namesIn), ...readElsewhere].flatMap((name) =>
    isSecret(name) ? [name, `${name}_FILE`] : name,
  );
}

/** A short name gets less room, since NPM_TOKEN is no slip for API_TOKEN. Two swapped letters count as one slip. */
function isSlip(name: string, known: string): boolean {
  const letters = (text: string) => [...text].sort().join("");
  const allowed = known.length >= 20 ? 3 : known.length >= 12 || letters(name) === letters(known) ? 2 : 1;
  return distance(name, known) <= allowed;
}

/** A sentence for each variable that Holdfast does not read, and that looks as if it was meant to. */
export async function findMisspelt(env: Environment): Promise<string[]> {
  const known = await knownSettings();
  return Object.keys(presentValues(env))
    .filter((name) => !known.includes(name))
    .flatMap((name) => {
      const plain = name.toUpperCase().replace(/[.-]/g, "_");
      const meant = plain.replace(/^HOLDFAST_/, "");
      const nearest = [plain, meant].find((each) => known.includes(each)) ?? closest(plain, known);
      const isOurs = nearest === meant || ownPrefix.test(plain) || isSlip(plain, nearest);
      return isOurs ? `${name} is not a setting, and has no effect. Did you mean ${nearest}?` : [];
    });
}
