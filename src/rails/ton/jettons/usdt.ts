import { sql } from "slonik";
import { z } from "zod";
import type { Logger } from "../../../common/log.ts";
import type { Database, Queryable } from "../../../db/pool.ts";
import { parseAddress } from "../rules/address.ts";
import type { Chain, TonNetwork } from "../rules/chain.ts";
import { type Jetton, jettonLayouts, jettonWalletAddress, TETHER } from "../rules/jetton-wallet.ts";
import { TonCenterError, WrongNetworkError } from "../ton-center/error.ts";
import { identifyUsdt } from "./identify.ts";

export type UsdtSettings = { enabled: boolean; master: string | undefined };

const jettonRow = z.object({ master: z.string(), walletCode: z.string(), layout: z.enum(jettonLayouts) });

/** The jetton that this database counts as USDT, or null if it has never been enabled. */
export function readUsdt(db: Queryable): Promise<Jetton | null> {
  return db.maybeOne(sql.type(jettonRow)`SELECT master, wallet_code, layout FROM ton_jettons WHERE asset = 'USDT'`);
}

/** The master that the settings name. Anyone can make a jetton called USDT, so on mainnet only Tether's will do. */
export function usdtMaster({ master }: UsdtSettings, network: TonNetwork): string | undefined {
  const given = master === undefined ? undefined : parseAddress(master, network, "USDT_MASTER");
  if (network === "testnet") return given;
  if (given === undefined || given === TETHER.master) return TETHER.master;
  throw new Error("USDT_MASTER: is not Tether's, and no other jetton is USDT on mainnet; leave it unset");
}

/** Tether's wallets are known without the network, so there an outage need not hold up the start. */
export async function learnUsdt(chain: Chain, master: string, log: Logger): Promise<Jetton> {
  if (master !== TETHER.master) return identifyUsdt(chain, master);
  try {
    const shown = await identifyUsdt(chain, master);
    if (jettonWalletAddress(shown, master) === jettonWalletAddress(TETHER, master)) return TETHER;
  } catch (error) {
    if (!(error instanceof TonCenterError) || error instanceof WrongNetworkError) throw error;
    log.warn({ err: error }, "could not ask Tether's master about its wallets; will use the layout that is known");
    return TETHER;
  }
  throw new Error("USDT_ENABLED: Tether's master now gives other wallet addresses than this release of Holdfast does");
}

/**
 * Binds the database to a jetton when USDT is first enabled. It stays bound when the setting is turned off again,
 * since wallets may still hold USDT or be sent some.
 */
export async function openUsdt(
  { db, chain, log }: { db: Database; chain: Chain; log: Logger },
  settings: UsdtSettings,
  network: TonNetwork,
): Promise<Jetton | null> {
  const master = usdtMaster(settings, network);
  let jetton = await readUsdt(db);
  if (!jetton && settings.enabled && master) {
    const { walletCode, layout } = await learnUsdt(chain, master, log);
    await db.query(sql.unsafe`
      INSERT INTO ton_jettons (asset, master, wallet_code, layout) VALUES ('USDT', ${master}, ${walletCode}, ${layout})
      ON CONFLICT DO NOTHING`);
    jetton = await readUsdt(db);
  }
  if (jetton && master && jetton.master !== master) {
    throw new Error(`USDT_MASTER: this database counts ${jetton.master} as USDT, and that can never be changed`);
  }
  return jetton;
}
