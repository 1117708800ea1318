import { max, min, sum } from "../common/money/amounts.ts";
import type { Queryable, Transaction } from "../db/pool.ts";
import { serviceBalance } from "../ledger/service.ts";
import { tonAccounts } from "../ledger/service-accounts.ts";
import { findJettonWallet, lockTreasuryWallet, pendingTransfers, spendableUsdt } from "../rails/ton/index.ts";
import { gasReserve, reserveFor } from "../rails/ton/rules/index.ts";

export type Treasury = {
  address: string;
  balanceNano: bigint;
  walletBalanceNano: bigint;
  withdrawableNano: bigint;
  /** Absent until USDT is first enabled. */
  usdt?: { balance: bigint; walletBalance: bigint; withdrawable: bigint; locked: boolean };
};

async function readUsdtFunds(tx: Transaction, address: string): Promise<Pick<Treasury, "usdt">> {
  const jettons = await findJettonWallet(tx, address);
  if (!jettons) return {};
  // Pending withdrawals are on hold, and their gas is TON.
  const { ledger, available } = await serviceBalance(tx, tonAccounts.treasury, "USDT");
  const withdrawable = jettons.maySend ? max(min(available, await spendableUsdt(tx, address)), 0n) : 0n;
  const locked = !jettons.maySend || !jettons.mayReceive;
  return { usdt: { balance: ledger, walletBalance: jettons.balanceNano, withdrawable, locked } };
}

export async function lockTreasury(tx: Transaction): Promise<Treasury> {
  const wallet = await lockTreasuryWallet(tx);
  const pending = (await pendingTransfers(tx, wallet.address)).filter(({ purpose }) => purpose === "withdrawal");
  // Pending withdrawals are on hold, so only their gas is left to take off.
  const { ledger, available } = await serviceBalance(tx, tonAccounts.treasury, "TON");
  const pendingGasNano = sum(pending.map((transfer) => reserveFor(transfer, wallet.flatFeeNano)));
  const earnedNano = available - pendingGasNano - gasReserve(wallet.flatFeeNano);
  return {
    address: wallet.address,
    balanceNano: ledger,
    walletBalanceNano: wallet.balanceNano,
    withdrawableNano: max(min(earnedNano, wallet.spendableNano), 0n),
    ...(await readUsdtFunds(tx, wallet.address)),
  };
}

export function readTreasury(db: Queryable): Promise<Treasury> {
  return db.transaction(lockTreasury);
}
