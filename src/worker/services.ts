import type { Client } from "@temporalio/client";
import type { Logger } from "../common/log.ts";
import type { Database } from "../db/pool.ts";
import { confirmDeposits } from "../deals/index.ts";
import { assertProvidersFit } from "../matchmaking/index.ts";
import { createProviders } from "../rails/mobile-money/providers.ts";
import {
  adoptKeys,
  assertChainFitsSettings,
  createTonCenter,
  createWatcher,
  openKeyring,
  openUsdt,
  watchForUsdt,
} from "../rails/ton/index.ts";
import { createRestoreGuard, type RestoreGuard } from "../runtime/restore/witness.ts";
import { temporalSettings } from "../runtime/temporal/connection.ts";
import { type Environment, readSecret } from "../settings/environment.ts";
import {
  databaseSettings,
  dealSettings,
  logSettings,
  splitMnemonics,
  tonKeySettings,
  tonSettings,
} from "../settings/groups.ts";
import { limitSettings } from "../settings/limits.ts";
import { matchmakingSettings } from "../settings/matchmaking.ts";
import { momoSettings } from "../settings/momo.ts";
import { ifTon } from "../settings/rails.ts";
import { readSettings } from "../settings/read.ts";
import { workerHealthSettings, workerMetricsSettings } from "../settings/serving.ts";
import { usdtDealSettings } from "../settings/usdt-deals.ts";
import { webhookSettings } from "../settings/webhook.ts";

export function readWorkerSettings(env: Environment, assertMnemonicIsValid = () => {}) {
  return readSettings(env, {
    log: logSettings,
    health: workerHealthSettings,
    metricsAddress: workerMetricsSettings,
    database: databaseSettings,
    temporal: temporalSettings,
    ton: ifTon(env, tonSettings),
    tonKey: ifTon(env, tonKeySettings),
    TON_MNEMONIC: assertMnemonicIsValid,
    deals: dealSettings,
    usdtDeals: usdtDealSettings,
    momo: momoSettings,
    matchmaking: matchmakingSettings,
    webhook: webhookSettings,
    limits: limitSettings,
  });
}
export type WorkerSettings = ReturnType<typeof readWorkerSettings>;

/** The mnemonic's checksum can only be had asynchronously, so it is checked first and reported with the rest. */
export async function checkWorkerSettings(env: Environment): Promise<WorkerSettings> {
  try {
    const mnemonic = readSecret(env, "TON_MNEMONIC");
    const previousMnemonics = splitMnemonics(readSecret(env, "TON_PREVIOUS_MNEMONICS"));
    if (mnemonic) await openKeyring({ mnemonic, previousMnemonics, network: "testnet" });
  } catch (error) {
    return readWorkerSettings(env, () => {
      throw error;
    });
  }
  return readWorkerSettings(env);
}

/** What every activity may use. */
export type Core = {
  db: Database;
  databaseUrl: string;
  temporal: Client;
  taskQueue: string;
  log: Logger;
  /** Aborted when the worker begins to stop, so that long activities hand over to another. */
  stopping: AbortSignal;
};

async function createTonServices(core: Core & { guardAgainstRestore: RestoreGuard }, settings: WorkerSettings) {
  if (!settings.ton || !settings.tonKey) return null;
  const { db } = core;
  const { network, flatFeeNano, tonCenter, usdt: usdtSettings, ...timing } = settings.ton;
  const keyring = await openKeyring({ ...settings.tonKey, network });
  // Before the treasury's wallet, which binds the database to its network.
  await assertChainFitsSettings(createTonCenter({ ...tonCenter, callTimeoutMilliseconds: 5000 }), core.log);
  await adoptKeys(db, keyring, flatFeeNano);
  const chain = createTonCenter(tonCenter);
  const usdt = await openUsdt({ ...core, chain }, usdtSettings, network);
  if (usdt) await watchForUsdt(db, usdt, settings.usdtDeals.flatFeeNano);
  return {
    ...core,
    ...timing,
    network,
    limits: settings.limits,
    keyring,
    chain,
    usdt,
    gas: settings.usdtDeals.gas,
    defaults: {
      ...settings.deals,
      network,
      flatFeeNano,
      usdtEnabled: usdtSettings.enabled,
      usdt: usdt ? { ...settings.usdtDeals, master: usdt.master } : undefined,
    },
    watcher: createWatcher({
      db,
      chain,
      log: core.log,
      confirmDeposits: (dealId, head) => confirmDeposits(db, dealId, head),
    }),
  };
}

/** Joins the domains to the outside world. Activities are made from the result. */
export async function createServices(given: Core, settings: WorkerSettings) {
  const core = { ...given, guardAgainstRestore: createRestoreGuard(given) };
  // Before the first step, which could otherwise act on a deadline that a forgotten command had ended.
  await core.guardAgainstRestore();
  const providers = createProviders(settings.momo);
  await assertProvidersFit(core.db, providers.all);
  return {
    core,
    webhooks: { ...core, webhook: settings.webhook },
    ton: await createTonServices(core, settings),
    matchmaking: { ...core, providers, settings: settings.matchmaking, limits: settings.limits },
  };
}
