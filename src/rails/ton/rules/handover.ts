import { max } from "../../../common/money/amounts.ts";
import type { DealAsset } from "../../../common/money/assets.ts";
import { gasReserve } from "./gas.ts";

/** Less than this many flat fees is not worth moving between our own wallets. */
export const SMALLEST_MOVE_IN_FEES = 4n;
/** Each move of USDT costs the treasury TON, so a fee of zero must not let a stranger's dust cause one. */
export const SMALLEST_USDT_FEE = 100_000n;
/** Left in a wallet for each jetton transfer that it has to make. */
export const JETTON_GAS_NANO = 100_000_000n;

/** `spendableNano` is what no pending transfer needs. */
type Holding = { spendableNano: bigint; flatFeeNano: bigint };

/** What a former treasury wallet sends to the present one next. The TON that its jettons need follows them. */
export function planHandover(ton: Holding, usdt: Holding, pendingJettons: number): Record<DealAsset, bigint> {
  const isWorthIt = usdt.spendableNano >= SMALLEST_MOVE_IN_FEES * max(usdt.flatFeeNano, SMALLEST_USDT_FEE);
  const tonNano = ton.spendableNano - JETTON_GAS_NANO * BigInt(pendingJettons + Number(isWorthIt));
  return {
    // The gas of this transfer is already set aside.
    TON: tonNano >= (SMALLEST_MOVE_IN_FEES - 1n) * gasReserve(ton.flatFeeNano) ? tonNano : 0n,
    USDT: isWorthIt ? usdt.spendableNano : 0n,
  };
}
