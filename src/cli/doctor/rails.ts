import { formatTon } from "../../common/money/format.ts";
import type { Database } from "../../db/pool.ts";
import { assertProvidersFit } from "../../matchmaking/index.ts";
import type { Provider } from "../../rails/mobile-money/provider.ts";
import { assertKeysSuffice, createTonCenter, openKeyring, TREASURY_LABEL } from "../../rails/ton/index.ts";
import { type Chain, friendlyAddress, type TonNetwork } from "../../rails/ton/rules/index.ts";
import type { Environment } from "../../settings/environment.ts";
import { tonKeySettings, tonSettings } from "../../settings/groups.ts";
import { readSettings } from "../../settings/read.ts";
import { usdtDealSettings } from "../../settings/usdt-deals.ts";
import { failed, type Outcome, ok, warning } from "./result.ts";

const CALL_TIMEOUT_MILLISECONDS = 10_000;
/** Where `HoldfastWatcherBehind` would page. */
const MAX_LAG_SECONDS = 120;

export type Ton = { network: TonNetwork; chain: Chain; hasKey: boolean; usesUsdt: boolean };

export function openTon(env: Environment): Ton {
  const { network, tonCenter, usdt } = readSettings(env, { ton: tonSettings }).ton;
  const chain = createTonCenter({ ...tonCenter, callTimeoutMilliseconds: CALL_TIMEOUT_MILLISECONDS });
  return { network, chain, hasKey: Boolean(tonCenter.apiKey), usesUsdt: usdt.enabled };
}

/** Reading a head proves the key and the network, and its time shows the lag. */
export async function checkChain({ chain, network, hasKey }: Ton): Promise<Outcome> {
  const { seqno, time } = await chain.head();
  const lagSeconds = Math.max(0, Math.round((Date.now() - time.getTime()) / 1000));
  const found = `TON Center serves ${network}, and its newest block, ${seqno}, is ${lagSeconds} s old`;
  if (lagSeconds > MAX_LAG_SECONDS) {
    return failed(
      `${found}.`,
      "It lags. Check this machine's clock, then wait or set TONCENTER_URL to another indexer.",
    );
  }
  return hasKey || network !== "mainnet"
    ? ok(`${found}.`)
    : warning(`${found}, but it is called with no key.`, "Set TONCENTER_API_KEY: one call a second cannot keep up.");
}

export async function checkTreasury(env: Environment, ton: Ton, db: Database | null): Promise<Outcome> {
  const { network, chain, usesUsdt } = ton;
  const keyring = await openKeyring({ ...readSettings(env, { key: tonKeySettings }).key, network });
  if (db) await assertKeysSuffice(db, keyring);
  const address = keyring.addressOf(TREASURY_LABEL);
  const state = (await chain.accountStates([address])).get(address);
  if (!state) throw new Error("TON Center does not give the treasury wallet's state.");
  const shown = friendlyAddress(address, network);
  const found = `The treasury wallet ${shown} holds ${formatTon(state.balanceNano)}`;
  const { reserveNano, topUpNano } = readSettings(env, { terms: usdtDealSettings }).terms.gas;
  const neededNano = reserveNano + 2n * topUpNano;
  if (!usesUsdt || state.balanceNano >= neededNano) return ok(`${found}.`);
  return failed(`${found}, too little gas for USDT deals.`, `Send at least ${formatTon(neededNano)} to ${shown}.`);
}

/** Asking for the balances takes a token from each of the provider's products. */
export async function checkProvider(provider: Provider): Promise<Outcome> {
  const balances = Object.entries(await provider.balances()).map(([kind, amount]) => `${kind} ${amount}`);
  return ok(`It takes the credentials, as a ${provider.environment.kind} account. Balances: ${balances.join(", ")}.`);
}

/** The worker's own check, which would also tie the database to test or live money, and so is rolled back. */
export async function checkProvidersFit(db: Database, providers: Provider[]): Promise<Outcome> {
  const rollback = new Error("Only a check");
  await db
    .transaction((tx) => assertProvidersFit(tx, providers).then(() => Promise.reject(rollback)))
    .catch((error: unknown) => (error === rollback ? undefined : Promise.reject(error)));
  return ok("The providers and the database agree on whether the money is real.");
}
