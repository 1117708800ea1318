import { max, shareOf } from "../../common/money/amounts.ts";
import { isDust } from "../../rails/ton/rules/index.ts";
import type { Forwarding } from "./model.ts";

/** Where a price goes. The amounts add up to it exactly. */
export type Shares = {
  commissionNano: bigint;
  /** What reaches the owner, and what is withheld from the owner towards gas. */
  payoutNano: bigint;
  payoutFeeNano: bigint;
  refundNano: bigint;
  refundFeeNano: bigint;
  /** Shares too small to send, which go to the treasury. */
  dustNano: bigint;
};

/** The platform pays the owner's gas, as far as its commission goes. */
export function withheldFromOwner(feeNano: bigint, commissionNano: bigint): bigint {
  return max(feeNano - commissionNano, 0n);
}

export function divide(
  priceNano: bigint,
  ownerShareBps: number,
  { commissionBps, flatFeeNano }: { commissionBps: number; flatFeeNano: bigint },
  forwarding: Forwarding = { payoutNano: 0n, refundNano: 0n },
): Shares {
  const grossNano = shareOf(priceNano, ownerShareBps);
  const commissionNano = shareOf(grossNano, commissionBps);
  const sendable = (shareNano: bigint, feeNano: bigint, withheldNano = feeNano) =>
    isDust(shareNano, feeNano)
      ? { sent: 0n, fee: 0n, dust: shareNano }
      : { sent: shareNano - withheldNano, fee: withheldNano, dust: 0n };
  const payoutGasNano = flatFeeNano + forwarding.payoutNano;
  const payout = sendable(grossNano - commissionNano, payoutGasNano, withheldFromOwner(payoutGasNano, commissionNano));
  const refund = sendable(priceNano - grossNano, flatFeeNano + forwarding.refundNano);
  return {
    commissionNano,
    payoutNano: payout.sent,
    payoutFeeNano: payout.fee,
    refundNano: refund.sent,
    refundFeeNano: refund.fee,
    dustNano: payout.dust + refund.dust,
  };
}
