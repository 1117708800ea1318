import type { Database } from "../../db/pool.ts";
import { readServerSettings } from "../../http/start.ts";
import { createProviders } from "../../rails/mobile-money/providers.ts";
import type { Environment } from "../../settings/environment.ts";
import { findMisspelt } from "../../settings/misspelt.ts";
import { momoSettings } from "../../settings/momo.ts";
import { usesTon } from "../../settings/rails.ts";
import { readSettings } from "../../settings/read.ts";
import { checkWorkerSettings } from "../../worker/services.ts";
import { checkChain, checkProvider, checkProvidersFit, checkTreasury, openTon } from "./rails.ts";
import { type CheckResult, failed, type Outcome, ok, runCheck, skipped, warning } from "./result.ts";
import { checkApprovals, checkOperators, checkTemporalIsApart, checkTls } from "./safeguards.ts";
import { checkPostgres, checkTemporal, openCurrentDatabase } from "./servers.ts";

export type Diagnosis = { ok: boolean; checks: CheckResult[] };

const FIX_SETTINGS = "Correct them in the environment or in .env.";

/** Null where its settings are wrong, which the check of the settings reports. */
function ifReadable<T>(read: () => T): T | null {
  try {
    return read();
  } catch {
    return null;
  }
}

/** A worker's container has no API token, so the API's settings are checked only where there is one. */
async function checkSettings(env: Environment, servesHttp: boolean): Promise<Outcome> {
  const readers = [checkWorkerSettings(env), (async () => servesHttp && readServerSettings(env))()];
  const errors = (await Promise.allSettled(readers)).flatMap((each) =>
    "reason" in each ? [each.reason as Error] : [],
  );
  const problems = new Set([...errors.flatMap(({ message }) => message.split(/\n\s*/)), ...(await findMisspelt(env))]);
  problems.delete("Fix these settings:");
  if (problems.size > 0) return failed([...problems].join("\n"), FIX_SETTINGS);
  if (servesHttp) return ok("The worker's and the API's settings are valid.");
  return warning(
    "The worker's settings are valid. The API's are not checked, since API_TOKEN is not set.",
    'Run this where the API runs too. "holdfast keygen" makes tokens.',
  );
}

/** Runs every check that it can, whatever fails before it. It stores and sends nothing. */
export async function diagnose(readEnvironment: () => Environment): Promise<Diagnosis> {
  const env = ifReadable(readEnvironment);
  if (!env) {
    const unreadable = await runCheck("settings", FIX_SETTINGS, async () => checkSettings(readEnvironment(), false));
    return { ok: false, checks: [unreadable] };
  }
  const checks: CheckResult[] = [];
  const check = async (name: string, advice: string, run: () => Outcome | Promise<Outcome>) =>
    void checks.push(await runCheck(name, advice, async () => run()));
  const opened: { db: Database | null } = { db: null };
  const withDatabase = (run: (db: Database) => Promise<Outcome>) => () =>
    opened.db ? run(opened.db) : skipped("It needs Postgres.");
  const servesHttp = Boolean(env.API_TOKEN || env.API_TOKEN_FILE);
  const ton = usesTon(env) ? ifReadable(() => openTon(env)) : null;
  const providers = ifReadable(() => createProviders(readSettings(env, { momo: momoSettings }).momo).all) ?? [];

  await check("settings", FIX_SETTINGS, () => checkSettings(env, servesHttp));
  await check("postgres", 'Check DATABASE_URL, and that "holdfast migrate" has run.', async () => {
    const db = await openCurrentDatabase(env);
    opened.db = db;
    return checkPostgres(db);
  });
  await check("temporal", "Check TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE and TEMPORAL_TASK_QUEUE.", () =>
    checkTemporal(env, opened.db),
  );
  await check("chain", "Check that TONCENTER_URL and TONCENTER_API_KEY are those of TON_NETWORK.", () =>
    ton ? checkChain(ton) : skipped("TON is not set up."),
  );
  const isChainReadable = checks.at(-1)?.ok;
  await check("treasury", "Check TON_MNEMONIC. Run this where the workers run.", () =>
    ton && isChainReadable ? checkTreasury(env, ton, opened.db) : skipped("It needs the chain."),
  );
  for (const provider of providers) {
    const prefix = provider.name === "mtn" ? "MOMO" : provider.name.toUpperCase();
    await check(provider.name, `Check the ${prefix}_ settings against the provider's portal.`, () =>
      checkProvider(provider),
    );
  }
  if (providers.length > 0) {
    await check(
      "providers",
      FIX_SETTINGS,
      withDatabase((db) => checkProvidersFit(db, providers)),
    );
  }

  const assets = [
    ...(ton?.network === "mainnet" ? ["TON", ...(ton.usesUsdt ? ["USDT"] : [])] : []),
    ...(providers.some(({ environment }) => environment.kind === "live") && ton?.network !== "testnet" ? ["UGX"] : []),
  ];
  if (assets.length > 0) {
    await check("approvals", FIX_SETTINGS, () => checkApprovals(env, assets));
    await check("operators", "Check Postgres.", withDatabase(checkOperators));
    await check("tls", FIX_SETTINGS, () => checkTls(env, servesHttp));
    await check("temporal-apart", "Check Postgres.", withDatabase(checkTemporalIsApart));
  }
  await opened.db?.end();
  return { ok: checks.every((each) => each.ok), checks };
}
