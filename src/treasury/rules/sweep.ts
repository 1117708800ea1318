import { max } from "../../common/money/amounts.ts";
import type { DealAsset } from "../../common/money/assets.ts";
import type { DealStatus } from "../../deals/messages.ts";
import { hasEnded } from "../../deals/rules/index.ts";
import { gasReserve, JETTON_GAS_NANO, SMALLEST_MOVE_IN_FEES, SMALLEST_USDT_FEE } from "../../rails/ton/rules/index.ts";

/** What a deal's wallet holds in one asset, and whose it is. */
export type Holding = { flatFeeNano: bigint; balanceNano: bigint; customersNano: bigint; commissionNano: bigint };

/** A deal's wallet as the sweep finds it. */
export type SweepFacts = Record<DealAsset, Holding> & {
  status: DealStatus;
  commissionFrozen: boolean;
  /** Payouts, refunds and returns that have not left, and deposits that are not booked. */
  customerMatters: number;
  sweepPending: boolean;
  /** A transfer of some jetton has yet to end. */
  jettonsPending: boolean;
  /** The issuer keeps this wallet from sending USDT, or the treasury wallet from receiving it. */
  usdtLocked: boolean;
};

export type SweepMove = {
  /** Moves from the deal's commission account to the treasury's. */
  commissionNano: bigint;
  /** Goes from the deal's wallet to the treasury wallet. */
  sendNano: bigint;
};

/** It is `settled` if nothing can become sweepable until the wallet or its jetton wallet has another transaction. */
export type SweepPlan = Record<DealAsset, SweepMove> & { settled: boolean };

function usdtToSend({ flatFeeNano, balanceNano, customersNano }: Holding): bigint {
  const platformNano = balanceNano - customersNano;
  return platformNano >= SMALLEST_MOVE_IN_FEES * max(flatFeeNano, SMALLEST_USDT_FEE) ? platformNano : 0n;
}

function tonToSend({ flatFeeNano, balanceNano, customersNano }: Holding, customerMatters: number, keptNano: bigint) {
  const gasNano = gasReserve(flatFeeNano);
  // What a customer's transfer withholds may be less than its gas.
  const platformNano = balanceNano - customersNano - BigInt(customerMatters) * (gasNano - flatFeeNano) - keptNano;
  return platformNano >= SMALLEST_MOVE_IN_FEES * gasNano ? platformNano - gasNano : 0n;
}

export function planSweep(facts: SweepFacts): SweepPlan {
  const { TON, USDT, customerMatters, jettonsPending } = facts;
  const isFrozen = facts.commissionFrozen && TON.commissionNano + USDT.commissionNano > 0n;
  const move = ({ commissionNano }: Holding, sendNano = 0n) => ({
    commissionNano: isFrozen ? 0n : commissionNano,
    sendNano,
  });
  if (isFrozen || !hasEnded(facts) || facts.sweepPending) return { TON: move(TON), USDT: move(USDT), settled: false };

  const usdtNano = usdtToSend(USDT);
  const needsGas = jettonsPending || usdtNano > 0n;
  const tonNano = tonToSend(TON, customerMatters, needsGas ? JETTON_GAS_NANO : 0n);
  // Customers' coins can become the platform's with no transaction, as dust does after an unfreeze.
  const isCustomersToo = customerMatters > 0 || TON.customersNano > 0n || USDT.customersNano > 0n;
  return {
    TON: move(TON, tonNano),
    USDT: move(USDT, facts.usdtLocked ? 0n : usdtNano),
    settled: tonNano === 0n && !needsGas && !isCustomersToo,
  };
}
