import { sql } from "slonik";
import { z } from "zod";
import { max, sum } from "../../../common/money/amounts.ts";
import { formatTon } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import { wakeForWork } from "../../../runtime/wakeups/wakeups.ts";
import { type GasTerms, gasForJettons, reserveFor } from "../rules/gas.ts";
import { isTopUpOnItsWay, pendingTransfer, type Transfer } from "../rules/transfer.ts";
import type { Effects } from "../send/effects.ts";
import { insertTransfers, pendingTransfers, selectTransfers, updateTransfers } from "../send/transfer-store.ts";
import { sharesOfCustomers } from "../wallets/holdings.ts";
import type { Wallet } from "../wallets/store.ts";
import { lockTreasuryWallet } from "../wallets/treasury-wallet.ts";
import { markBehind } from "../watch/accounts.ts";

/** A jetton transfer costs TON, which is always the platform's. Other wallets get it from the treasury wallet. */

/** The TON in a locked wallet that is neither a customer's nor needed for the TON that it has to send. */
export async function spareCoins(tx: Transaction, wallet: Wallet): Promise<bigint> {
  const customersNano = await tx.oneFirst(sql.type(z.object({ customersNano: z.bigint() }))`
    SELECT ${sharesOfCustomers("TON")} AS customers_nano FROM ton_wallets wallet WHERE address = ${wallet.address}`);
  const pending = (await pendingTransfers(tx, wallet.address)).filter(({ asset, isGas }) => asset === "TON" && !isGas);
  const isPlatforms = ({ dealId, accountId }: Transfer) => dealId === null || accountId === null;
  const promisedNano = sum(
    pending.map((each) => reserveFor(each, wallet.flatFeeNano) + (isPlatforms(each) ? each.amountNano : 0n)),
  );
  return wallet.balanceNano - customersNano - promisedNano;
}

/** The top-up for a transfer that anyone can cause, such as a return, leaves the treasury wallet its reserve. */
export type GasNeed = { shortNano: bigint; keepsReserve: boolean };

/** Queues a top-up for a deal's wallet or a former treasury's, unless one is on its way. Returns the one that is new. */
export async function orderGas(tx: Transaction, wallet: Wallet, gas: GasTerms, need: GasNeed): Promise<Transfer[]> {
  const treasury = await lockTreasuryWallet(tx);
  const workflowId = workflowIdOf("sendTon", treasury.address);
  const { address, dealId, keyId } = wallet;
  const isForWallet = dealId ? sql.fragment`deal_id = ${dealId}` : sql.fragment`destination = ${address}`;
  const earlier = await selectTransfers(tx, sql.fragment`${isForWallet} AND is_gas`);
  const coming = earlier.find(isTopUpOnItsWay);
  if (coming) {
    if (need.keepsReserve || coming.raisedReserveNano === 0n) return [];
    await updateTransfers(tx, [{ ...coming, raisedReserveNano: 0n, lacksGas: false }]);
    await wakeForWork(tx, coming.workflowId);
    return [];
  }
  const topUp = pendingTransfer({
    id: `${dealId ? `deal:${dealId}` : `treasury:${keyId}`}:gas:${earlier.length + 1}`,
    walletAddress: treasury.address,
    dealId,
    workflowId,
    purpose: "topUp",
    isGas: true,
    destination: address,
    memo: null,
    amountNano: max(gas.topUpNano, need.shortNano),
    withheldNano: 0n,
    raisedReserveNano: need.keepsReserve ? gas.reserveNano : 0n,
    accountId: null,
  });
  await insertTransfers(tx, [topUp]);
  await wakeForWork(tx, workflowId, "transferQueued");
  return [topUp];
}

/** Has a funded deal's wallet hold the gas for its payout beforehand, so that the payout waits in no queue. */
export async function stockGas(tx: Transaction, wallet: Wallet, gas: GasTerms, keepsReserve: boolean) {
  const shortNano = gasForJettons(gas, wallet.flatFeeNano) - (await spareCoins(tx, wallet));
  return shortNano > 0n ? orderGas(tx, wallet, gas, { shortNano, keepsReserve }) : [];
}

/** Sets aside a transfer that the treasury wallet lacks the TON for. It alerts once, however often it is tried. */
export async function waitForTreasury(tx: Transaction, transfer: Transfer, reason: string, effects: Effects) {
  const { id, dealId, walletAddress, isGas, failure } = transfer;
  await updateTransfers(tx, [{ ...transfer, lacksGas: true, failure: isGas ? reason : failure }]);
  if (isGas && failure === null && dealId !== null) effects.wakes.push(workflowIdOf("deal", dealId));
  const what = isGas && dealId ? `Deal ${dealId}` : `The ${transfer.purpose} ${id}`;
  const message = `${what} waits for gas: ${reason}. It carries on by itself once that is put right.`;
  effects.notices.push(alert("gas_low", id, { message, transferId: id, dealId, wallet: walletAddress }));
}

export function describeShortTreasury(wallet: Wallet, neededNano: bigint): string {
  return `the treasury wallet holds ${formatTon(wallet.balanceNano)} and needs ${formatTon(neededNano)}`;
}

/** Lets the sender look again at a wallet's transfers that lacked gas. */
export async function endGasWaits(tx: Transaction, walletAddress: string, effects: Effects): Promise<void> {
  const workflowIds = await tx.anyFirst(sql.type(z.object({ workflowId: z.string() }))`
    UPDATE ton_transfers SET lacks_gas = false
    WHERE wallet_address = ${walletAddress} AND status <> 'confirmed' AND lacks_gas RETURNING workflow_id`);
  effects.wakes.push(...workflowIds);
}

/** Notes that a transaction at `lt` sent the wallet its unspent gas, so that no top-up is ordered in its place. */
export async function expectGasBack(tx: Transaction, walletAddress: string, lt: bigint): Promise<void> {
  await tx.query(sql.unsafe`
    UPDATE ton_wallets SET gas_due_after_lt = greatest(gas_due_after_lt, ${lt}) WHERE address = ${walletAddress}`);
  await markBehind(tx, walletAddress, lt + 1n);
}
