import type { DealStatus } from "../../deals/messages.ts";
import { hasEnded } from "../../deals/rules/index.ts";
import { gasReserve } from "../../rails/ton/rules/index.ts";

/** A deal's wallet as the sweep finds it. */
export type SweepFacts = {
  status: DealStatus;
  flatFeeNano: bigint;
  balanceNano: bigint;
  customersNano: bigint;
  commissionNano: bigint;
  commissionFrozen: boolean;
  /** Payouts, refunds and returns that have not left, and deposits that are not booked. */
  customerMatters: number;
  sweepPending: boolean;
};

export type SweepPlan = {
  /** Moves from the deal's commission account to the treasury's. */
  commissionNano: bigint;
  /** Goes from the deal's wallet to the treasury wallet. */
  sendNano: bigint;
  /** Nothing can become sweepable here until the wallet has another transaction. */
  settled: boolean;
};

const SMALLEST_SWEEP_IN_FEES = 4n;

export function planSweep(facts: SweepFacts): SweepPlan {
  const { commissionNano, customerMatters, flatFeeNano } = facts;
  if (facts.commissionFrozen && commissionNano > 0n) return { commissionNano: 0n, sendNano: 0n, settled: false };
  if (!hasEnded(facts) || facts.sweepPending) return { commissionNano, sendNano: 0n, settled: false };

  const gasNano = gasReserve(flatFeeNano);
  // What a customer's transfer withholds may be less than its gas.
  const platformNano = facts.balanceNano - facts.customersNano - BigInt(customerMatters) * (gasNano - flatFeeNano);
  const sendNano = platformNano >= SMALLEST_SWEEP_IN_FEES * gasNano ? platformNano - gasNano : 0n;
  // Customers' coins can become the platform's with no transaction, as dust does after an unfreeze.
  return { commissionNano, sendNano, settled: sendNano === 0n && customerMatters === 0 && facts.customersNano === 0n };
}
