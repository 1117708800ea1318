import { sql } from "slonik";
import { HoldfastError } from "../../../common/errors.ts";
import { max, sum } from "../../../common/money/amounts.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { gasReserve, reserveFor } from "../rules/gas.ts";
import { pendingTransfers } from "../send/transfer-store.ts";
import type { Keyring } from "./keyring.ts";
import { createWallet, lockWallet, type Wallet } from "./store.ts";

export const TREASURY_LABEL = "treasury";

/** Makes the treasury wallet on the first start. Later it refuses a key that could not sign for the stored wallets. */
export async function ensureTreasuryWallet(db: Queryable, keyring: Keyring, flatFeeNano: bigint): Promise<string> {
  const address = await createWallet(db, keyring, { label: TREASURY_LABEL, dealId: null, flatFeeNano });
  const { rowCount } = await db.query(sql.unsafe`
    UPDATE ton_wallets SET flat_fee_nano = ${flatFeeNano} WHERE address = ${address}`);
  if (rowCount === 0) {
    throw new Error("TON_MNEMONIC and TON_NETWORK are not the ones that this database's wallets were made with.");
  }
  return address;
}

/** `spendableNano` is what one more basechain transfer can take, after those that are pending and the gas of them all. */
export async function lockTreasuryWallet(tx: Transaction): Promise<Wallet & { spendableNano: bigint }> {
  const wallet = await lockWallet(tx, TREASURY_LABEL);
  if (!wallet) throw new HoldfastError("UNAVAILABLE", "The treasury wallet is made when a worker first starts.");
  const pending = await pendingTransfers(tx, wallet.address);
  const promisedNano = sum(pending.map((transfer) => transfer.amountNano + reserveFor(transfer, wallet.flatFeeNano)));
  return { ...wallet, spendableNano: max(wallet.balanceNano - promisedNano - gasReserve(wallet.flatFeeNano), 0n) };
}
