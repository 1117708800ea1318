import { HoldfastError } from "../../../common/errors.ts";
import { max, sum } from "../../../common/money/amounts.ts";
import type { Transaction } from "../../../db/pool.ts";
import { findJettonWallet } from "../jettons/wallets.ts";
import { TREASURY_LABEL } from "../keys/keyring.ts";
import { gasReserve, reserveFor } from "../rules/gas.ts";
import type { Transfer } from "../rules/transfer.ts";
import { pendingTransfers } from "../send/transfer-store.ts";
import { lockWallet, type Wallet } from "./store.ts";

/** What one more basechain transfer can take from a locked treasury wallet, after those that are pending and the gas of them all. */
export async function spendableTon(tx: Transaction, wallet: Wallet): Promise<bigint> {
  const pending = await pendingTransfers(tx, wallet.address);
  // What a top-up for a return leaves in the wallet is not spent.
  const gasOf = (transfer: Transfer) =>
    transfer.isGas ? gasReserve(wallet.flatFeeNano) : reserveFor(transfer, wallet.flatFeeNano);
  const promisedNano = sum(pending.map((each) => gasOf(each) + (each.asset === "TON" ? each.amountNano : 0n)));
  return max(wallet.balanceNano - promisedNano - gasReserve(wallet.flatFeeNano), 0n);
}

export async function lockTreasuryWallet(tx: Transaction): Promise<Wallet & { spendableNano: bigint }> {
  // The label may move to a new key's wallet while the first try waits for the lock.
  const wallet = (await lockWallet(tx, TREASURY_LABEL)) ?? (await lockWallet(tx, TREASURY_LABEL));
  if (!wallet) throw new HoldfastError("UNAVAILABLE", "The treasury wallet is made when a worker first starts.");
  return { ...wallet, spendableNano: await spendableTon(tx, wallet) };
}

/** The USDT that one more transfer can take from a locked wallet, after those that are pending. */
export async function spendableUsdt(tx: Transaction, walletAddress: string): Promise<bigint> {
  const pending = (await pendingTransfers(tx, walletAddress)).filter(({ asset }) => asset === "USDT");
  const balanceNano = (await findJettonWallet(tx, walletAddress))?.balanceNano ?? 0n;
  return max(balanceNano - sum(pending.map(({ amountNano }) => amountNano)), 0n);
}
