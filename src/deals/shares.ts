import { max, shareOf } from "../money/amounts.ts";
import { isDust } from "../ton/transfer.ts";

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

export function divide(
  priceNano: bigint,
  ownerShareBps: number,
  { commissionBps, flatFeeNano }: { commissionBps: number; flatFeeNano: bigint },
): Shares {
  const grossNano = shareOf(priceNano, ownerShareBps);
  const commissionNano = shareOf(grossNano, commissionBps);
  const sendable = (shareNano: bigint, feeNano: bigint) =>
    isDust(shareNano, flatFeeNano)
      ? { sent: 0n, fee: 0n, dust: shareNano }
      : { sent: shareNano - feeNano, fee: feeNano, dust: 0n };
  // The platform pays the owner's gas, as far as its commission goes.
  const payout = sendable(grossNano - commissionNano, max(flatFeeNano - commissionNano, 0n));
  const refund = sendable(priceNano - grossNano, flatFeeNano);
  return {
    commissionNano,
    payoutNano: payout.sent,
    payoutFeeNano: payout.fee,
    refundNano: refund.sent,
    refundFeeNano: refund.fee,
    dustNano: payout.dust + refund.dust,
  };
}
