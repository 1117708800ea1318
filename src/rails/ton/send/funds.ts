import { sql } from "slonik";
import { z } from "zod";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { describeShortTreasury, orderGas, spareCoins, waitForTreasury } from "../jettons/gas.ts";
import { findJettonWallet } from "../jettons/wallets.ts";
import { TREASURY_LABEL } from "../keys/keyring.ts";
import { type GasTerms, gasForJettons, reserveFor } from "../rules/gas.ts";
import type { Transfer } from "../rules/transfer.ts";
import type { Wallet } from "../wallets/store.ts";
import type { UnknownMessage } from "../wallets/unknown-messages.ts";
import { type Effects, type Failure, failTransfer, unknownMessageFailure } from "./effects.ts";
import { updateTransfers } from "./transfer-store.ts";

/** What the sender knows of a locked wallet. */
export type Funds = {
  wallet: Wallet;
  gas: GasTerms;
  pending: readonly Transfer[];
  unexplained: readonly UnknownMessage[];
  /** The payees of USDT that have been looked up, and whether each would swallow it. */
  deadEnds: ReadonlyMap<string, boolean>;
};

/** Each jetton transfer costs the treasury gas, and others can cause any number: by deposits, or by new addresses. */
const UNATTENDED_ORDERS = 10;

async function hasUsedItsOrders(tx: Transaction, { dealId, accountId, purpose, isRetry }: Transfer): Promise<boolean> {
  if (dealId === null || accountId === null || isRetry) return false;
  const orders = await tx.oneFirst(sql.type(z.object({ count: z.int() }))`
    SELECT count(*)::int AS count FROM ton_transfers transfer JOIN ton_attempts attempt ON transfer_id = transfer.id
    WHERE deal_id = ${dealId} AND purpose = ${purpose} AND asset = 'USDT' AND attempt.status IN ('paid', 'undone')`);
  return orders >= UNATTENDED_ORDERS;
}

async function findFailure(tx: Transaction, funds: Funds, transfer: Transfer): Promise<Failure | null> {
  const { wallet } = funds;
  const { asset, amountNano, destination, purpose } = transfer;
  const unexplained = funds.unexplained.find((message) => message.asset === "TON" || message.asset === asset);
  if (unexplained) return unknownMessageFailure(unexplained.txHash);
  const short = (held: { balanceNano: bigint; lastLt: bigint }) => ({
    key: `short:${held.lastLt}`,
    reason: `its wallet holds only ${formatAmount(held.balanceNano, asset)}`,
  });
  if (asset === "TON") return !transfer.isGas && wallet.balanceNano <= amountNano ? short(wallet) : null;
  if (asset === "JETTON") {
    // The deal owes the same USDT back by now, so this order would pay it a second time.
    const reason = "USDT has been enabled since it was ordered, so the deal sends it back by itself";
    return transfer.jettonWallet === wallet.jettonWallet ? { key: "usdt-enabled", reason } : null;
  }

  const jettons = await findJettonWallet(tx, wallet.address);
  if (jettons && jettons.balanceNano < amountNano) return short(jettons);
  if (destination !== null && funds.deadEnds.get(destination)) {
    const reason =
      "the address is a jetton wallet or USDT's master, which cannot receive USDT; give its owner's address";
    return { key: `dead-end:${destination}`, reason };
  }
  if (!(await hasUsedItsOrders(tx, transfer))) return null;
  return {
    key: `orders:${wallet.nextSeqno}`,
    reason: `the treasury has paid the gas of ${UNATTENDED_ORDERS} ${purpose}s for this deal, and more need an operator`,
  };
}

/** A stranger's deposits can cause a return, and any sweep but the one that brings in a settled USDT deal's revenue. */
async function isCausedByAnyone(tx: Transaction, { dealId, purpose, accountId, isRetry }: Transfer): Promise<boolean> {
  if (dealId === null) return false;
  if (purpose !== "sweep") return purpose === "return" && accountId !== null && !isRetry;
  return tx.oneFirst(sql.type(z.object({ isAnyones: z.boolean() }))`
    SELECT count(*) FILTER (WHERE purpose IN ('payout', 'refund')) = 0
      OR count(*) FILTER (WHERE purpose = 'sweep' AND status = 'confirmed') > 0 AS is_anyones
    FROM ton_transfers WHERE deal_id = ${dealId} AND asset = 'USDT'`);
}

async function hasGas(tx: Transaction, funds: Funds, transfer: Transfer, effects: Effects): Promise<boolean> {
  const { wallet, gas, pending } = funds;
  const neededNano = gasForJettons(gas, wallet.flatFeeNano, transfer.raisedReserveNano);
  const shortNano = neededNano - (await spareCoins(tx, wallet));
  if (shortNano <= 0n) return true;

  // What an earlier transfer does not spend comes back, and usually covers this one.
  const isGasDue = wallet.isGasDue || pending.some(({ underWay }) => underWay);
  if (!isGasDue && wallet.label === TREASURY_LABEL) {
    await waitForTreasury(tx, transfer, describeShortTreasury(wallet, wallet.balanceNano + shortNano), effects);
    return false;
  }
  await updateTransfers(tx, [{ ...transfer, lacksGas: true }]);
  effects.wakes.push(transfer.workflowId);
  if (!isGasDue) await orderGas(tx, wallet, gas, { shortNano, keepsReserve: await isCausedByAnyone(tx, transfer) });
  return false;
}

/** Says whether the wallet can send the transfer now. If not, the transfer is failed or left to wait for gas. */
export async function canSend(tx: Transaction, funds: Funds, transfer: Transfer, effects: Effects): Promise<boolean> {
  const { wallet } = funds;
  const failure = await findFailure(tx, funds, transfer);
  if (transfer.isGas) {
    const neededNano = transfer.amountNano + reserveFor(transfer, wallet.flatFeeNano);
    if (!failure && wallet.balanceNano >= neededNano) return true;
    const reason = failure ? "an unknown message left the treasury wallet" : describeShortTreasury(wallet, neededNano);
    await waitForTreasury(tx, transfer, reason, effects);
    return false;
  }
  if (failure) {
    await failTransfer(tx, transfer, failure, effects);
    return false;
  }
  if (transfer.asset === "TON") return true;
  // The address was changed after the look-up, so the next call looks it up.
  if (transfer.asset === "USDT" && !funds.deadEnds.has(transfer.destination ?? "")) return false;
  return hasGas(tx, funds, transfer, effects);
}
