import { sql } from "slonik";
import { HoldfastError } from "../../../common/errors.ts";
import { max, sum } from "../../../common/money/amounts.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { findJettonWallet } from "../jettons/wallets.ts";
import { gasReserve, reserveFor } from "../rules/gas.ts";
import type { Transfer } from "../rules/transfer.ts";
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
  // What a top-up for a return leaves in the wallet is not spent.
  const gasOf = (transfer: Transfer) =>
    transfer.isGas ? gasReserve(wallet.flatFeeNano) : reserveFor(transfer, wallet.flatFeeNano);
  const promisedNano = sum(pending.map((each) => gasOf(each) + (each.asset === "TON" ? each.amountNano : 0n)));
  return { ...wallet, spendableNano: max(wallet.balanceNano - promisedNano - gasReserve(wallet.flatFeeNano), 0n) };
}

/** The USDT that one more transfer can take from a locked wallet, after those that are pending. */
export async function spendableUsdt(tx: Transaction, walletAddress: string): Promise<bigint> {
  const pending = (await pendingTransfers(tx, walletAddress)).filter(({ asset }) => asset === "USDT");
  const balanceNano = (await findJettonWallet(tx, walletAddress))?.balanceNano ?? 0n;
  return max(balanceNano - sum(pending.map(({ amountNano }) => amountNano)), 0n);
}
